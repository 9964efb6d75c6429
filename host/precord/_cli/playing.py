"""Arguments that `sonify` and `music` share: a file, or a board to play live."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from precord._cli import options, stretch, terminal
from precord._errors import InputError

if TYPE_CHECKING:
    from precord._jobs.live_playing import Session


def add_input(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    """Returns the group of the live options."""
    options.add_source(parser, "an ECG, or the simulator's XML", optional=True)
    parser.add_argument("--form", metavar="ID", help="the <ecgform> to use (default: the first)")
    stretch.add(parser)
    options.add_report(parser)
    live = parser.add_argument_group("live, in place of FILE")
    live.add_argument("--device", metavar="PORT|ble:NAME|sim", help="play this board's ECG")
    live.add_argument("--minutes", type=options.positive, metavar="N", help="default: until Ctrl-C")
    live.add_argument("--record", type=Path, metavar="FILE.precord", help="keep the ECG too")
    return live


def live_session(args: argparse.Namespace, own_option: str) -> "Session | None":
    """The capture that the arguments ask for, or None if they name a file."""
    if (args.file is None) == (args.device is None):
        raise InputError("give either FILE or --device, such as --device sim")
    for_file = ("channel", "rate", "form", "from", "to", "report")
    for name in for_file if args.device else ("minutes", "record", own_option):
        if getattr(args, name) is not None:
            needs = "FILE" if args.device else "--device"
            raise InputError(f"--{name.replace('_', '-')} goes with {needs}; leave it out")
    if args.file:
        if args.out is None:
            raise InputError("say where to write with --out")
        return None
    from precord._jobs.live_playing import Session

    return Session(args.device, args.minutes and args.minutes * 60, args.record, terminal.note)
