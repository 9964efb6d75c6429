from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from fastapi import APIRouter
from fastapi.responses import FileResponse
from pydantic import Field

from precord._analysis.checks import checked_choice
from precord._library import results
from precord._library.database import NotFoundError
from precord._library.results import Recipe
from precord._signal import Progress
from precord._web.catalogue import ANALYSES
from precord._web.jobs import Job
from precord._web.routes.timeline import Stretch
from precord._web.services import App, Body

router = APIRouter(tags=["results"])


class Settings(Body):
    method: str = "default"
    correction: str | None = None
    detrend: str | None = None
    lambda_: float = Field(500.0, alias="lambda")
    window_s: float = 300.0
    spectrum: str = "welch"
    format: str = "xlsx"
    anonymous: bool = False


class Wanted(Stretch):
    analysis: str = Field(description=", ".join(ANALYSES))
    settings: Settings = Settings.model_validate({})


@dataclass(frozen=True)
class Result:
    id: int
    analysis: str
    title: str
    from_s: float
    to_s: float | None
    settings: dict[str, Any]
    beat_edits: int
    version: str
    made: str
    rows: list[list[str]]
    warnings: list[str]
    files: list[str]


def _make(home: Path, number: int, recipe: Recipe, progress: Progress) -> dict[str, Any]:
    from precord._web import analyses  # only a worker pays for importing them

    return analyses.make(home, number, recipe, progress)


@router.get("/sessions/{number}/results")
def list_results(app: App, number: int) -> list[Result]:
    """Newest first, each with the stretch, settings and version that made it."""
    return [
        Result(
            id=one.id,
            title=ANALYSES[one.recipe.analysis].title,
            version=one.version,
            made=one.made.isoformat(),
            files=list(one.files()),
            **vars(one.recipe),
            **one.shown,
        )
        for one in results.listed(app.library, app.library.session(number).id)
    ]


@router.post("/sessions/{number}/results", status_code=202)
def make_result(app: App, number: int, wanted: Wanted) -> Job:
    """Makes and keeps an analysis, an export or the report. The job gives a `result_id`."""
    app.library.session(number)
    analysis = ANALYSES[checked_choice(wanted.analysis, ANALYSES, "analysis")]
    settings = analysis.completed(wanted.settings.model_dump(exclude_unset=True, by_alias=True))
    recipe = Recipe(analysis.name, wanted.from_s, wanted.to_s, settings)
    return app.jobs.compute(
        analysis.title, partial(_make, app.library.home, number, recipe), [number]
    )


@router.get("/results/{number}/{name}", response_class=FileResponse)
def get_file(app: App, number: int, name: str) -> FileResponse:
    """One of a result's `files`."""
    result = results.get(app.library, number)
    if not (path := result.files().get(name)):
        raise NotFoundError(f"result {number} has no such file")
    if result.recipe.analysis != "export":
        name = f"session-{result.session_id}-{result.recipe.analysis}-{name}"
    shown = "inline" if path.suffix == ".html" else "attachment"
    return FileResponse(path, filename=name, content_disposition_type=shown)


@router.delete("/results/{number}", status_code=204)
def remove_result(app: App, number: int) -> None:
    results.remove(app.library, number)
