"""`precord snore`."""

import argparse
from datetime import date, datetime, time
from pathlib import Path

from precord._cli import options, terminal
from precord._errors import InputError
from precord._jobs import Outcome


def _moment(text: str) -> datetime | time:
    try:
        if ":" not in text:
            raise ValueError(text)
        if len(text) >= 10 and text[4] == "-":
            moment = datetime.fromisoformat(text)
            if not date(1900, 1, 1) < moment.date() < date(3000, 1, 1):
                raise ValueError(text)
            return moment
        return time.fromisoformat(text.zfill(5))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not like 23:10 or 2026-01-05T23:10"
        ) from None


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser, "a night's sound, an EDF snore channel or a board's recording")
    parser.add_argument("--method", default="default", metavar="NAME", help="default, or published")
    parser.add_argument(
        "--clipping", metavar="NAME", help="for published: three-level (default), shift or pass"
    )
    options.add_on_device(parser)
    options.add_report(parser)
    parser.add_argument("--text", type=Path, metavar="FILE", help="write the report as plain text")
    parser.add_argument(
        "--start", type=_moment, metavar="TIME", help="when FILE began, such as 2026-01-05T23:10"
    )


def run(args: argparse.Namespace) -> Outcome:
    from precord._jobs import snore

    if args.text and args.report and args.text.resolve() == args.report.resolve():
        raise InputError("--text and --report name the same file; give each its own")
    with terminal.progress_bar("Listening for snores") as progress:
        return snore.run(
            options.source(args),
            progress=progress,
            method=args.method,
            clipping=args.clipping,
            on_device=args.on_device,
            start=args.start,
            text=args.text,
        )
