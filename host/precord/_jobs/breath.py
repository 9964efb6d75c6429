"""Breathing from a file: found on the host, found by the firmware, or stored by a board."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from precord._analysis.breath import Breathing, check_settings, find_breathing, with_reference
from precord._analysis.breath.stored import from_events
from precord._errors import InputError
from precord._formats import channels, open_signal
from precord._formats.channel import words
from precord._jobs import Outcome, Source, board_sound
from precord._signal import Progress, Samples, Signal, no_progress
from precord._text import duration, number
from precord_shared import events

if TYPE_CHECKING:
    from precord._report import Section

_KINDS = (events.FLOW, events.BREATH_RATE, events.BREATH, events.PAUSE)
_FLOW_NAMES = r"flow|flu[jx]o|fluss|debit|\bflux"
_LITRES_PER_S = {
    r"ml min": 1 / 60_000,
    r"ml (s|sec)": 1e-3,
    r"l min|s?lpm|slm": 1 / 60,
    r"l (s|sec)|lps": 1,
}
_MAX_REFERENCE_SAMPLES = 20_000_000


def find(
    source: Source,
    progress: Progress = no_progress,
    method: str = "default",
    on_device: bool = False,
    settings: dict[str, Any] | None = None,
) -> tuple[Breathing, Signal | None, board_sound.Told | None]:
    """The result, the sound where the file holds it, and the board's events where they gave it."""
    check_settings(method, settings or {})
    signal, told = None, board_sound.stored(source, _KINDS)
    if told or on_device:
        board_sound.refuse_other_method(method)
    if told is None:
        with open_signal(source, "sound") as signal:
            if not on_device:
                return find_breathing(signal, method, settings, progress), signal, None
            told = board_sound.played(signal, "breath", progress)
    return from_events(told.sent, told.missing_s, told.duration_s, told.warnings), signal, told


def read_reference(source: Source) -> tuple[Samples, float, list[str]]:
    """A spirometer's flow in L/s, its rate, and warnings."""
    if source.channel is None:
        names = [channel.name for channel in channels(source.path)]
        flows = [k for k, name in enumerate(names) if re.search(_FLOW_NAMES, words(name))]
        if not flows and (len(names) > 1 or any("vol" in words(name) for name in names)):
            raise InputError(
                f"no column of numbers in {source.path} is named as flow; give --reference-channel"
            )
        source = Source(source.path, str(flows[0] if flows else 0), source.rate_hz)
    try:
        with open_signal(source, "sound") as signal:
            if signal.length > _MAX_REFERENCE_SAMPLES:
                raise InputError(f"{source.path} has over {_MAX_REFERENCE_SAMPLES} samples; cut it")
            values = signal.read()
    except InputError as error:
        raise InputError(re.sub(r"--(rate|channel)\b", r"--reference-\1", str(error))) from error
    label = words(f"{signal.name} {signal.unit}".lower())
    for unit, scale in _LITRES_PER_S.items():
        if re.search(rf"\b({unit})\b", label):
            return values * scale, signal.rate_hz, signal.warnings
    unknown = "The reference names no unit of flow, so it is taken as L/s."
    return values, signal.rate_hz, [*signal.warnings, unknown]


def run(
    source: Source,
    *,
    progress: Progress = no_progress,
    method: str = "default",
    on_device: bool = False,
    reference: Source | Path | None = None,
    **settings: Any,
) -> Outcome:
    """`settings` are those of `precord.breath` for the published method."""
    known = (
        read_reference(Source(reference) if isinstance(reference, Path) else reference)
        if reference
        else None
    )
    found, signal, told = find(source, progress, method, on_device, settings)
    if known:
        found = with_reference(found, known[0], known[1])
        found.warnings.extend(known[2])
    length_s = signal.duration_s if signal else told.duration_s if told else 0.0
    flow, fit = found.flow, found.calibration
    longest_s = max((end_s - start_s for start_s, end_s in found.pauses_s), default=None)
    data: dict[str, Any] = {
        "rate_per_min": found.rate_per_min,
        "cycles_s": np.round(found.cycles_s, 3),
        "pauses_s": np.round(found.pauses_s, 3),
        "flow": {"rate_hz": flow.rate_hz, "values": flow.values.round(4), "unit": flow.unit},
        "trend": found.trend,
        "cycle_count": len(found.cycles_s),
        "pause_count": len(found.pauses_s),
        "duration_s": length_s,
    }
    rows = [
        ("Length", duration(length_s)),
        ("Breathing rate", number(found.rate_per_min, "a minute")),
        ("Breaths marked", str(len(found.cycles_s))),
        ("Pauses of 10 s or more", str(len(found.pauses_s))),
        *([("Longest pause", duration(longest_s))] if longest_s else []),
        ("Flow", flow.unit),
        *([("Correlation with the reference", number(fit.correlation, digits=3))] if fit else []),
        ("Found by", board_sound.finder(told, method)),
    ]
    if method == "published":
        data["phases_s"] = np.round(found.phases_s, 3)
    if fit:
        data |= {"correlation": fit.correlation, "calibration": fit}
    if told and told.runtime:
        data["runtime"] = told.runtime

    def draw() -> "list[Section]":
        from precord._report import Section, Table
        from precord._report.breath import sections

        drawn = sections(found, length_s, signal, known[:2] if known else None)
        return [Section("Summary", [Table(rows)]), *drawn]

    return Outcome(f"Breathing in {source.path.name}", data, rows, found.warnings, draw)
