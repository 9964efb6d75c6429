"""Writing files so that a failure never costs what was there before."""

import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from precord._errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix; it becomes `path` if the block succeeds."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file name")
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        scratch.touch()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def refuse_overwriting(source: Path, *targets: Path) -> None:
    """Refuse an output that is the input under any name."""
    for target in targets:
        if target.exists() and source.exists() and target.samefile(source):
            raise InputError(f"{target} is the input file; choose another name for the output")


def check_out_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; give --out a folder")


def make_durable(path: Path) -> None:
    """Return once a file, and its name in its folder, would survive a power cut."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


@contextmanager
def exclusively(lock: Path) -> Iterator[bool]:
    """Try to hold a lock that dies with the process. Yields whether that worked."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(lock, timeout=0, check_same_thread=False)) as holder:
        try:
            holder.execute("BEGIN EXCLUSIVE")  # SQLite's file locks work on every platform
            held = True
        except sqlite3.OperationalError:
            held = False
        yield held
