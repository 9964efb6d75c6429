"""--start, the local time at which FILE begins."""

import argparse
import re
from datetime import date, datetime, time


def _moment(text: str) -> datetime | time:
    padded = re.sub(r"(^|[T ])(\d:)", r"\g<1>0\2", text.strip())
    try:
        if ":" in padded[:3]:
            return time.fromisoformat(padded)
        moment = datetime.fromisoformat(padded)
        if ":" in padded and 1900 < moment.year < 3000:
            return moment
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 23:30 or 2026-03-01T23:30")


def add(parser: argparse.ArgumentParser, use: str) -> None:
    parser.add_argument(
        "--start",
        type=_moment,
        metavar="TIME",
        help=f"when FILE begins, such as 23:30 or 2026-03-01T23:30; {use}",
    )


def dated(args: argparse.Namespace) -> datetime | None:
    """A time of day alone counts as today's."""
    given: datetime | time | None = args.start
    return datetime.combine(date.today(), given) if isinstance(given, time) else given
