"""`precord export`."""

import argparse
from dataclasses import replace
from pathlib import Path

from precord._cli import options, stored, stretch, terminal
from precord._jobs import Outcome


def configure(parser: argparse.ArgumentParser) -> None:
    options.add_source(parser, "a file, or the number of a session in the library")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        required=True,
        help="its suffix picks the format: .edf, .hea, .wav, .csv, .xlsx, or .txt for RR intervals",
    )
    parser.add_argument(
        "--format", metavar="NAME", help="edf, wfdb, wav, csv, xlsx, rr or rr-timed"
    )
    parser.add_argument("--anonymous", action="store_true", help="leave out who the subject is")
    stretch.add(parser)


def run(args: argparse.Namespace) -> Outcome:
    from precord._jobs import export

    source, subject, signal, warnings = stretch.source(args), None, None, list[str]()
    number = str(args.file)
    if number.isdecimal() and not (args.file.is_file() or Path(f"{number}.hea").is_file()):
        from precord._library import Library, edits

        library = Library()
        session = library.session(int(number[:30]))
        whole, warnings = stored.source(args, edits.source(library, session))
        source = replace(whole, from_s=source.from_s, to_s=source.to_s)
        subject, signal = session.subject, None if args.channel else session.signal
    with terminal.progress_bar("Exporting") as progress:
        outcome = export.run(
            source,
            out=args.out,
            progress=progress,
            format=args.format,
            subject=subject,
            anonymous=args.anonymous,
            signal=signal,
        )
    outcome.warnings += warnings
    return outcome
