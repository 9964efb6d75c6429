"""Results that a person asks for: an analysis, an export or the whole report. Runs in a worker."""

import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from precord import __version__
from precord._analysis.checks import checked_choice
from precord._errors import InputError
from precord._formats import open_signal
from precord._formats.writers.sheet import write_sheet
from precord._jobs import Outcome, Source
from precord._library import Library, Session, edits, results
from precord._library.results import Recipe
from precord._report import Section, Table, write_page
from precord._signal import Progress
from precord._web import guide, heart, report, survey
from precord._web.catalogue import ANALYSES
from precord._web.jobs import share
from precord._web.overview import Overview
from precord._web.wording import in_app_words


@dataclass(frozen=True)
class Task:
    library: Library
    session: Session
    overview: Overview
    recipe: Recipe
    folder: Path

    @property
    def stretch_s(self) -> tuple[float, float]:
        return heart.checked_stretch(self.overview, self.recipe.from_s, self.recipe.to_s)

    @property
    def source(self) -> Source:
        return self.session.source(self.recipe.from_s, self.recipe.to_s)


def _job(task: Task, progress: Progress, **outputs: Any) -> Outcome:
    job = import_module(f"precord._jobs.{task.recipe.analysis}")
    outcome: Outcome = job.run(task.source, progress=progress, **task.recipe.settings, **outputs)
    return outcome


def _hrv(task: Task, _progress: Progress) -> Outcome:
    samples, settings = None, dict(task.recipe.settings)
    if task.overview.beat_signal:
        with suppress(InputError), open_signal(task.source, task.overview.beat_signal) as samples:
            pass  # a night often has beats and no samples
    settings["lambda_"] = settings.pop("lambda")
    return heart.variability(
        task.library, task.session, task.overview, task.stretch_s, samples, **settings
    )


def _separate(task: Task, progress: Progress) -> Outcome:
    outcome = _job(task, progress, out=task.folder)
    sections = outcome.sections() if outcome.sections else []  # drawn from the files' first names
    outcome.sections = lambda: sections
    for part in ("heart", "lung"):
        outcome.data[part] = outcome.data[part].rename(task.folder / f"{part}.wav")
    return outcome


def _snore(task: Task, progress: Progress) -> Outcome:
    return _job(task, progress, text=task.folder / "snoring.txt")


def _music(task: Task, progress: Progress) -> Outcome:
    return _job(task, progress, out=task.folder / "music.mid", audio=task.folder / "music.wav")


def _export(task: Task, progress: Progress) -> Outcome:
    from precord._jobs.export import FORMATS

    name = f"session-{task.session.id}"
    scratch = task.folder / ".files"
    scratch.mkdir()
    given: dict[str, Any] = {"subject": task.session.subject, "signal": task.session.signal}
    if task.overview.beat_signal and task.recipe.beat_edits:
        beats = heart.beats_of(task.library, task.session, task.overview)
        given["beats"] = heart.part(beats, *task.stretch_s)
    out = scratch / (
        name + FORMATS[checked_choice(task.recipe.settings["format"], FORMATS, "format")]
    )
    outcome = _job(task, progress, out=out, **given)
    if len(files := outcome.data["files"]) > 1:
        shutil.make_archive(str(task.folder / name), "zip", scratch)
    else:
        files[0].rename(task.folder / files[0].name)
    shutil.rmtree(scratch)
    return outcome


def _guided(task: Task, progress: Progress) -> Outcome:
    return guide.compare(task.session, progress)


def _report(task: Task, progress: Progress) -> Outcome:
    """Every analysis that the session allows, with default settings, in one page."""
    names = [name for name in report.ORDER if name in task.overview.analyses]
    sections = report.events(task.session, task.overview, task.stretch_s)
    data, warnings = {}, list(task.overview.warnings)
    for step, name in enumerate(names):
        recipe = replace(task.recipe, analysis=name, settings=ANALYSES[name].completed({}))
        try:
            outcome = _MAKERS.get(name, _job)(
                replace(task, recipe=recipe), share(progress, step, len(names))
            )
        except InputError as error:
            warnings.append(f"{ANALYSES[name].title} is left out: {error}.")
            continue
        data[name] = outcome.as_json()
        warnings += outcome.warnings
        sections += report.chapter(ANALYSES[name].title, outcome)
    rows = [("Covers", ", ".join(ANALYSES[name].title for name in data) or "the events")]
    return Outcome("", data, rows, warnings, lambda: sections)


_MAKERS: dict[str, Callable[[Task, Progress], Outcome]] = {
    "hrv": _hrv,
    "snore": _snore,
    "separate": _separate,
    "music": _music,
    "export": _export,
    "guided": _guided,
    "report": _report,
}


def make(home: Path, number: int, recipe: Recipe, progress: Progress) -> dict[str, Any]:
    """Work out a result, write its files and keep it."""
    library = Library(home)
    session = library.session(number)
    overview = survey.ensure(library, session, progress)
    analysis = ANALYSES[recipe.analysis]
    analysis.check(session, overview, recipe)
    if analysis.follows_edits and recipe.settings.get("method", "default") == "default":
        recipe = replace(recipe, beat_edits=len(edits.listed(library, number)))

    with results.new_folder(library, number) as folder:

        def tidy(text: str) -> str:
            return in_app_words(text.replace(str(session.path), "this session"))

        task = Task(library, session, overview, recipe, folder)
        try:
            outcome = _MAKERS.get(recipe.analysis, _job)(task, lambda done: progress(0.8 * done))
        except InputError as error:
            raise InputError(tidy(str(error))) from None
        outcome.warnings = [tidy(warning) for warning in dict.fromkeys(outcome.warnings)]
        outcome.rows = [list(map(tidy, row)) for row in outcome.rows if str(folder) not in row[-1]]
        progress(0.8)
        if recipe.analysis != "export":
            _write_files(task, outcome)
        progress(1.0)
        shown = {"rows": outcome.rows, "warnings": outcome.warnings}
        return {"result_id": results.add(library, session, recipe, shown, folder)}


def _write_files(task: Task, outcome: Outcome) -> None:
    recipe = task.recipe
    outcome.data = {k: v.name if isinstance(v, Path) else v for k, v in outcome.data.items()}
    made_by = {"version": __version__, **vars(recipe)}
    data = outcome.as_json()
    (task.folder / "result.json").write_text(json.dumps(data | {"made_by": made_by}), "utf-8")
    about = report.about(task.library, task.session, task.stretch_s)
    sheet = [*about, *report.single_values(data | {"made_by": made_by})]
    write_sheet(task.folder / "result.xlsx", ("name", "value"), sheet)
    sections = [
        Section("Session", [Table(about)]),
        *(outcome.sections() if outcome.sections else []),
        Section("How this was made", [Table(report.provenance(recipe))]),
    ]
    title = ANALYSES[recipe.analysis].title
    write_page(task.folder / "report.html", title, sections, outcome.warnings)
