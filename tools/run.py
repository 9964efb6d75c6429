"""Runs a command in the project's own environment, which it sets up on first use.

    python3 tools/run.py precord demo
    python3 tools/run.py pytest

It needs only Python 3.11 or later. Versions come from requirements.lock.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
SCRIPTS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")


def fingerprint() -> str:
    """Changes whenever the installation is out of date."""
    inputs = [
        "pyproject.toml",
        "requirements.lock",
        "host/precord/_native/*.[ch]",
        "firmware/native/*.[ch]",
    ]
    files = sorted(path for pattern in inputs for path in ROOT.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def install(extra: str) -> None:
    stamp, wanted = ENVIRONMENT / f"installed-{extra}", fingerprint()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print("Setting up .venv ...", file=sys.stderr)
    python = str(SCRIPTS / "python")
    if not list(SCRIPTS.glob("uv*")):
        venv.create(ENVIRONMENT, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "uv"], check=True, stdout=sys.stderr)
    options = [
        "-q",
        "--python",
        python,
        "-c",
        "requirements.lock",
        "--reinstall-package",
        "precord",
    ]
    uv_install = [python, "-m", "uv", "pip", "install", *options, "-e", f".[{extra}]"]
    subprocess.run(uv_install, check=True, cwd=ROOT)
    # Not fatal: without MicroPython the virtual board runs on CPython, and says so.
    subprocess.run([python, "-m", "precord", "sim", "--install-micropython"], stdout=sys.stderr)
    stamp.write_text(wanted)


def main(command: list[str]) -> int | str:
    if not command:
        return __doc__ or 2
    try:
        install("micropython" if command[0] == "precord" else "dev")
    except subprocess.CalledProcessError:
        return "Set-up failed; the lines above say why."
    os.environ["PATH"] = f"{SCRIPTS}{os.pathsep}{os.environ.get('PATH', '')}"
    if os.name == "nt":
        return subprocess.call(command, executable=shutil.which(command[0]))
    os.execvp(command[0], command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
