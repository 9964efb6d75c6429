"""`precord snore`."""

import argparse
from pathlib import Path

from precord._cli import options, start, terminal
from precord._errors import InputError
from precord._jobs import Outcome


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser, "a night's sound, an EDF snore channel or a board's recording")
    parser.add_argument("--method", default="default", metavar="NAME", help="default, or published")
    parser.add_argument(
        "--clipping", metavar="NAME", help="for published: three-level (default), shift or pass"
    )
    options.add_on_device(parser)
    options.add_report(parser)
    parser.add_argument("--text", type=Path, metavar="FILE", help="write the report as plain text")
    start.add(parser, "it gives clock times")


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
