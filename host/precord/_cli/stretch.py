"""--from and --to, which pick a stretch of FILE."""

import argparse
import math
from dataclasses import replace

from precord._cli import options
from precord._errors import InputError
from precord._jobs import Source


def add(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--from", type=float, metavar="S", help="start here, in seconds")
    parser.add_argument("--to", type=options.positive, metavar="S", help="stop here, in seconds")


def source(args: argparse.Namespace) -> Source:
    from_s = getattr(args, "from") or 0.0
    if not 0 <= from_s < min(args.to or math.inf, 1e9):
        raise InputError("--from must be 0 or more seconds, and before --to")
    return replace(options.source(args), from_s=from_s, to_s=args.to)
