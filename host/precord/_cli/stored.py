"""A session of the library as a command's FILE, read as the app reads it."""

import argparse
from dataclasses import replace

from precord._jobs import Source

_EDITS_LEFT_OUT = "The app's beat edits are left out, since these options find other beats."


def source(args: argparse.Namespace, stored: Source) -> tuple[Source, list[str]]:
    """`stored`, but for what the options say, and warnings. Edits belong to the app's beats."""
    other_beats = (
        args.channel
        or args.rate
        or getattr(args, "signal", None) not in (None, "auto")
        or getattr(args, "method", "default") != "default"
        or getattr(args, "on_device", False)
    )
    chosen = replace(
        stored,
        channel=args.channel or stored.channel,
        rate_hz=args.rate or stored.rate_hz,
        beat_edits=() if other_beats else stored.beat_edits,
    )
    return chosen, [_EDITS_LEFT_OUT] if other_beats and stored.beat_edits else []
