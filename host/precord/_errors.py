"""The errors that reach users. Each message is one line: the cause, then the remedy."""

from importlib import import_module
from types import ModuleType


class PrecordError(Exception):
    """Something failed through no fault of the input, such as a board that stopped answering."""


class InputError(PrecordError, ValueError):
    """The input or a setting cannot be used."""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or name the command that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"this needs the '{extra}' extra; in Precord's folder, run: pip install \".[{extra}]\""
        ) from error
