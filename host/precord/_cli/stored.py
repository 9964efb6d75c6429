"""A session of the library as a command's FILE, read as the app reads it."""

import argparse
from dataclasses import replace

from precord._jobs import Source

EDITS_LEFT_OUT = "The app's beat edits are left out, since these options find other beats."


def source(args: argparse.Namespace, stored: Source) -> Source:
    """`stored`, but for what the options say. Edits belong to the beats that the app found."""
    other_beats = (
        args.channel
        or args.rate
        or getattr(args, "signal", None) not in (None, "auto")
        or getattr(args, "method", "default") != "default"
        or getattr(args, "on_device", False)
    )
    return replace(
        stored,
        channel=args.channel or stored.channel,
        rate_hz=args.rate or stored.rate_hz,
        beat_edits=() if other_beats else stored.beat_edits,
    )
