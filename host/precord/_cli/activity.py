"""`precord activity`."""

import argparse

from precord._cli import options, start, terminal
from precord._jobs import Outcome


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser, "acceleration along three axes, in g or m/s2")
    parser.add_argument(
        "--method", default="default", metavar="NAME", help="default, published or steps"
    )
    start.add(parser, "sleep needs it")
    options.add_on_device(parser)
    options.add_report(parser)


def run(args: argparse.Namespace) -> Outcome:
    from precord._jobs import activity

    with terminal.progress_bar("Finding activity") as progress:
        return activity.run(
            options.source(args),
            progress=progress,
            method=args.method,
            on_device=args.on_device,
            start=start.dated(args),
        )
