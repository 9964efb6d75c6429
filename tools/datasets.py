"""Finds the real recordings that benchmarks, training and some tests read."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class MissingDataError(Exception):
    """A data set is not on this machine."""


def dataset(name: str) -> Path:
    """The folder of one set, under PRECORD_DATA or in `shared/data` beside the checkout."""
    folder = Path(os.environ.get("PRECORD_DATA", ROOT.parent / "shared" / "data")) / name
    if not folder.is_dir():
        raise MissingDataError(f"needs the '{name}' recordings under PRECORD_DATA (docs/data.md)")
    return folder
