"""Precord: ECG, HRV, chest sounds, breathing, snoring and activity. Not a medical device.

The names in `__all__` are the supported API. They load on first use, so importing is cheap.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from precord._api import *  # noqa: F403

__version__ = "0.1.0"

_HOMES = {
    "_errors": ("InputError", "PrecordError"),
    "_analysis.beats": ("Beats", "beats"),
    "_analysis.hrv": ("Hrv", "hrv"),
    "_analysis.separate": ("Separation", "separate"),
    "_analysis.breath": ("Breathing", "breath"),
    "_analysis.snore": ("Snoring", "snore"),
    "_analysis.activity": ("Activity", "activity"),
    "_analysis.synth": ("SyntheticEcg", "synth"),
    "_analysis.sonify": ("Sonification", "sonify"),
    "_analysis.music": ("Music", "music"),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(_import_module(f"precord.{home}"), name)
    raise AttributeError(f"module 'precord' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
