"""Runs the firmware's sound detectors on CPython with the C kernels, for quick training runs."""

import ctypes
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from tools.datasets import ROOT

NAMES = ("filter_bank", "lags", "breath_band", "entropy")


@cache
def install() -> None:
    """Make `precord_fw` importable, and let its `kernels.load` find the C twins. Needs `cc`."""
    sys.path.append(str(ROOT / "firmware"))
    sources = [ROOT / "firmware" / "native" / f"{name}.c" for name in NAMES]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "kernels.so")
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-o", path, *sources], check=True)
        library = ctypes.CDLL(str(path))
    for name in NAMES:
        module = sys.modules[f"precord_c_{name}"] = ModuleType(f"precord_c_{name}")
        vars(module)["run"] = _wrapped(getattr(library, f"precord_{name}"))


def _wrapped(kernel: Any) -> Any:
    def run(state: Any, source: Any, target: Any, count: int) -> int:
        buffers = [ctypes.byref(ctypes.c_char.from_buffer(one)) for one in (state, source, target)]
        return int(kernel(*buffers, count))

    return run
