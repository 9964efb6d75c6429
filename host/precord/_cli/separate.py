"""`precord separate`."""

import argparse
from dataclasses import replace
from pathlib import Path

from precord._cli import options, terminal
from precord._errors import InputError
from precord._jobs import Outcome


def _names(text: str) -> list[str]:
    return [name for name in text.lower().replace(",", " ").split() if name != "none"]


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser, "chest sound")
    parser.add_argument("more", type=Path, nargs="*", metavar="FILE", help="more, with --learn")
    goal = parser.add_mutually_exclusive_group(required=True)
    goal.add_argument("--out", type=Path, metavar="DIR", help="the folder for the two WAV files")
    goal.add_argument(
        "--learn",
        type=Path,
        metavar="DICTIONARY.json",
        help="instead of separating, learn a dictionary from heart-only recordings",
    )
    parser.add_argument("--method", default="default", metavar="NAME", help="default or published")
    parser.add_argument("--dictionary", type=Path, metavar="FILE", help="one made with --learn")
    parser.add_argument("--no-ecg", action="store_true", help="ignore a Precord recording's ECG")
    parser.add_argument(
        "--tests",
        type=_names,
        metavar="A,B",
        help="published: any of spectral, roll-off and temporal, or none (default: all)",
    )
    parser.add_argument(
        "--fixed-bases", action="store_true", help="published: hold the dictionary's bases fixed"
    )
    options.add_report(parser)


def run(args: argparse.Namespace) -> Outcome:
    from precord._jobs import separate

    source = options.source(args)
    if args.learn:
        if args.report or args.dictionary:
            raise InputError(
                "--learn only writes a dictionary; leave out --report and --dictionary"
            )
        sources = [source, *(replace(source, path=path) for path in args.more)]
        with terminal.progress_bar("Learning") as progress:
            return separate.learn(sources, out=args.learn, progress=progress)
    if args.more:
        raise InputError("give one FILE; 'precord batch separate' takes a folder of them")
    with terminal.progress_bar("Separating") as progress:
        return separate.run(
            source,
            out=args.out,
            progress=progress,
            method=args.method,
            dictionary=args.dictionary,
            use_ecg=not args.no_ecg,
            tests=args.tests,
            fixed_bases=args.fixed_bases,
        )
