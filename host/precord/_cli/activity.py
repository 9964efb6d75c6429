"""`precord activity`."""

import argparse
from datetime import date, datetime, time

from precord._cli import options, terminal
from precord._jobs import Outcome


def _local_time(text: str) -> datetime:
    try:
        if ":" in text[:3]:
            return datetime.combine(date.today(), time.fromisoformat(text.zfill(5)))
        return datetime.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a time such as 23:30 or 2026-03-01T23:30"
        ) from None


def add_start(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--start",
        type=_local_time,
        metavar="TIME",
        help="the local time at which FILE begins, such as 23:30; sleep needs it",
    )


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser, "acceleration along three axes, in g or m/s2")
    parser.add_argument(
        "--method", default="default", metavar="NAME", help="default, published or steps"
    )
    add_start(parser)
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
            start=args.start,
        )
