"""Lays the firmware out as a board holds it: `main.py`, and the rest under `lib/`."""

import hashlib
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import precord_shared
from precord import _paths
from precord._errors import PrecordError
from precord._files import replacing


def _mpy_cross() -> str:
    import mpy_cross

    return str(mpy_cross.mpy_cross)


def _cached(folder: Path, source: Path, name: str, arch: str) -> Path:
    """One module's .mpy, compiled unless the same source already was."""
    key = hashlib.sha256(f"{arch} {name} ".encode() + source.read_bytes()).hexdigest()[:24]
    compiled = folder / f"{key}.mpy"
    if not compiled.exists():
        with replacing(compiled) as scratch:
            options = [f"-march={arch}", "-s", name, "-o", str(scratch), str(source)]
            ran = subprocess.run([_mpy_cross(), *options], capture_output=True, text=True)
            if ran.returncode:
                raise PrecordError(f"mpy-cross cannot compile {name}: {ran.stderr.strip()}")
    return compiled


def stage(arch: str | None) -> Path:
    """A cached, read-only folder of the firmware, compiled for `arch` or left as source."""
    packages = (_paths.FIRMWARE / "precord_fw", Path(precord_shared.__file__).parent)
    sources = {
        f"lib/{path.relative_to(package.parent).as_posix()}": path
        for package in packages
        for path in sorted(package.rglob("*.py"))
    }
    sources["main.py"] = _paths.FIRMWARE / "main.py"
    digest = hashlib.sha256()
    for name, path in sources.items():
        digest.update(name.encode() + path.read_bytes())
    root = _paths.cache() / "firmware"
    staged = root / f"{arch or 'source'}-{digest.hexdigest()[:16]}"
    if staged.is_dir():
        return staged
    root.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=root) as scratch:
        tree = Path(scratch, "tree")
        for name, path in sources.items():
            target = tree / name
            target.parent.mkdir(parents=True, exist_ok=True)
            if arch and name != "main.py":
                shutil.copy(
                    _cached(root / "modules", path, path.name, arch), target.with_suffix(".mpy")
                )
            else:
                shutil.copy(path, target)
        with suppress(OSError):  # another process got there first
            tree.rename(staged)
    return staged
