"""`precord beats`."""

import argparse

from precord._cli import options, terminal
from precord._jobs import Outcome


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser, "an ECG or a pulse signal")
    parser.add_argument(
        "--signal",
        type=str.lower,
        choices=("ecg", "ppg"),
        help="what FILE holds (default: ecg)",
    )
    parser.add_argument(
        "--method", default="default", metavar="NAME", help="default, or published (ECG only)"
    )
    options.add_on_device(parser)
    options.add_report(parser)


def run(args: argparse.Namespace) -> Outcome:
    from precord._jobs import beats

    with terminal.progress_bar("Finding beats") as progress:
        return beats.run(
            options.source(args),
            progress=progress,
            signal=args.signal or "ecg",
            method=args.method,
            on_device=args.on_device,
        )
