"""`precord batch`. Each file goes through the analysis's own command, with its own options."""

import argparse
from dataclasses import asdict, dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from precord._cli import Parser, explain, options, stored, terminal
from precord._errors import InputError
from precord._jobs import Outcome

if TYPE_CHECKING:
    from precord._batch.items import Item

TAKES_OTHER_OPTIONS = True
LIBRARY = "@library"
# Each analysis, and the name that its --out takes, where it writes files.
_ANALYSES = {
    **dict.fromkeys(("beats", "hrv", "breath", "snore", "activity")),
    "separate": "",
    "sonify": "",
    "music": "music.mid",
}
_BEAT_SIGNALS = {"beats": ("ecg", "ppg"), "hrv": ("ecg", "ppg", "rr")}
_FOR_ONE_FILE = ("report", "text", "audio", "device", "more")
_MAX_JOBS = 512


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "The analysis's own options, such as --correction, may follow DIR."
    parser.add_argument(
        "analysis", choices=_ANALYSES, metavar="ANALYSIS", help=", ".join(_ANALYSES)
    )
    parser.add_argument(
        "folder", metavar="DIR", help=f"a folder, with its subfolders, or {LIBRARY}"
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="the table: .csv or .xlsx"
    )
    parser.add_argument("--jobs", type=options.positive, metavar="N", help="default: all cores")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--fresh", action="store_true", help="do not resume an earlier run")


@cache
def _parsed(analysis: str, words: tuple[str, ...]) -> argparse.Namespace:
    parser = Parser(prog=f"precord {analysis}", allow_abbrev=False)
    import_module(f"precord._cli.{analysis}").configure(parser)
    out = ["--out", "OUT"] if _ANALYSES[analysis] is not None else []
    args = parser.parse_args(["FILE", *out, *words])
    for name in _FOR_ONE_FILE:
        if getattr(args, name, None):
            what = (
                "one folder at a time" if name == "more" else f"no --{name}, which is for one file"
            )
            raise InputError(f"batch takes {what}")
    return args


def cells(data: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """A JSON result as one row: values keep their keys, and a list becomes its length."""
    row: dict[str, Any] = {}
    for key, value in data.items():
        if isinstance(value, dict):
            row |= cells(value, prefix if key == "metrics" else f"{prefix}{key}_")
        elif isinstance(value, list):
            row[f"{prefix}{key.removesuffix('_s')}_count"] = len(value)
        else:
            row["output" if prefix + key == "file" else prefix + key] = value
    return row


@dataclass(frozen=True)
class _Work:
    analysis: str
    words: tuple[str, ...]
    outputs: Path

    def __call__(self, item: "Item") -> dict[str, Any]:
        args = argparse.Namespace(**vars(_parsed(self.analysis, self.words)), json=True)
        source, about_edits = stored.source(args, item.source)
        args.file, args.channel, args.rate = source.path, source.channel, source.rate_hz
        args.beat_edits = source.beat_edits
        finds = _BEAT_SIGNALS.get(self.analysis)
        if finds and item.signal and args.signal in (None, "auto"):
            if item.signal not in finds:
                return {"error": f"it was imported as {item.signal}; --signal reads it otherwise"}
            args.signal = item.signal
        if (name := _ANALYSES[self.analysis]) is not None:
            args.out = self.outputs / item.name / name
        try:
            result = import_module(f"precord._cli.{self.analysis}").run(args).as_json()
        except Exception as error:
            return {"error": explain(error)[1]}
        warnings = result.pop("warnings") + (about_edits if finds else [])
        return cells(result) | {"warnings": " ".join(warnings)}


def _check_out(out: Path, journal: Path, folder: Path) -> None:
    if out.is_dir() or out.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--out {out} must name a .csv or .xlsx file")
    if out.exists() and not journal.exists() and out.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{out} may be one of the recordings; choose another name for the table")
    out.parent.mkdir(parents=True, exist_ok=True)


def run(args: argparse.Namespace) -> Outcome:
    from precord import _batch
    from precord._batch import items, workers
    from precord._batch.journal import Journal
    from precord._files import exclusively

    words, out = tuple(args.other_options), args.out
    _parsed(args.analysis, words)
    if args.jobs and (args.jobs % 1 or args.jobs > _MAX_JOBS):
        raise InputError(f"--jobs takes a whole number up to {_MAX_JOBS}")
    outputs, resume = out.with_name(f"{out.stem}-files"), out.with_name(f".{out.name}.resume")
    _check_out(out, resume, Path(args.folder))
    if args.folder == LIBRARY:
        found, warnings = items.in_library(), list[str]()
    else:
        found, warnings = items.in_folder(Path(args.folder), (out, outputs))
    cores = min(int(args.jobs or workers.usable_cores()), len(found))
    with exclusively(resume.with_suffix(".lock")) as alone:
        if not alone:
            raise InputError(f"another batch is writing {out}; wait for it, or choose another name")
        with (
            workers.cluster_pool(args.scheduler)
            if args.scheduler
            else workers.local_pool(cores) as pool,
            Journal(resume, [args.analysis, *words], args.fresh) as journal,
            terminal.progress_bar(f"{len(found)} files") as progress,
        ):
            work = _Work(args.analysis, words, outputs.absolute())
            tally = _batch.run(work, found, pool, journal, out, progress)
    resume.with_suffix(".lock").unlink(missing_ok=True)
    if tally.failed:
        warnings.append(
            f"{tally.failed} of {tally.files} files failed; the table's 'error' column says why."
        )
    rows = [("Table", str(out)), ("Files", str(tally.files)), ("Failed", str(tally.failed))]
    rows += [("From an earlier run", str(tally.resumed))] if tally.resumed else []
    return Outcome(f"Batch of {args.analysis}", {"file": out, **asdict(tally)}, rows, warnings)
