"""MicroPython with the real ulab: its WebAssembly build, under Node."""

import json
import subprocess
import tempfile
from pathlib import Path

from precord import _paths
from tools.datasets import ROOT

NAME, VERSION = "@micropython/micropython-webassembly-pyscript", "1.29.0-6"
_RUNNER = """
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
const { folder, files, code } = JSON.parse(readFileSync(0, "utf8"));
const { loadMicroPython } = await import(pathToFileURL(folder + "/micropython.mjs"));
const python = await loadMicroPython({ url: folder + "/micropython-ulab.wasm" });
for (const [path, text] of Object.entries(files)) {
  python.FS.mkdirTree("/lib/" + path.slice(0, path.lastIndexOf("/") + 1));
  python.FS.writeFile("/lib/" + path, text);
}
python.runPython(code);
"""


def install(npm):
    """The package's folder in Precord's cache; npm fetches it on first use."""
    home = _paths.cache() / f"ulab-{VERSION}"
    if not home.is_dir():
        home.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=home.parent) as scratch:
            fresh = Path(scratch, "ulab")
            fresh.mkdir()
            options = ["--ignore-scripts", "--no-audit", "--no-fund", "--prefix", fresh]
            subprocess.run([npm, "install", *options, f"{NAME}@{VERSION}"], check=True)
            if not home.is_dir():
                fresh.rename(home)
    return home / "node_modules" / NAME


def run(node, folder, code):
    """The stdout of `code`, with the firmware importable. Kernels run as bytecode here."""
    files = {
        path.relative_to(ROOT / top).as_posix(): path.read_text().replace("@micropython.viper", "")
        for top, package in (("firmware", "precord_fw"), ("shared", "precord_shared"))
        for path in (ROOT / top / package).rglob("*.py")
    }
    ran = subprocess.run(
        [node, "--input-type=module", "--eval", _RUNNER],
        input=json.dumps({"folder": str(folder), "files": files, "code": code}),
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr[-2000:]
    return ran.stdout
