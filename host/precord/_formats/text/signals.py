"""Sampled signals in delimited text: one sample to a line, with or without its time."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from precord._errors import InputError
from precord._formats.channel import named_channel
from precord._formats.lazy import BRIDGED_SAMPLES, Spool, gap_note, with_gaps
from precord._formats.text import chunks, timing
from precord._formats.text.clock import (
    absolute_time,
    find_clock,
    is_counter,
    is_named_time,
    spreadsheet_time,
    stated_unit_s,
)
from precord._formats.text.decoding import open_text
from precord._formats.text.layout import sniff
from precord._formats.text.numerals import NumberStyle, is_missing
from precord._formats.text.stamps import DAY_S, StampStyle, past_midnight
from precord._signal import Signal

_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\brate|abtastrate|muestreo|échantillonnage)"
    r"(?:\W{1,3}hz)?[\s\"':=,;)\]]{1,6}(\d+(?:[.,]\d+)?) ?(k?hz|hertz|sps|[,;}\"]|$)",
    re.IGNORECASE,
)
_STATED_STEP = re.compile(r"^Interval=\s*(\d+(?:[.,]\d+)?) ?(m?s)")  # LabChart
_UNIT_BY_LONGEST_STEP = (
    (0.2, 1.0, "s"),
    (200, 1e-3, "ms"),
    (2e5, 1e-6, "µs"),
    (math.inf, 1e-9, "ns"),
)
_MAX_WANDER_S = 0.5


@dataclass
class _Grid:
    rate_hz: float
    start: datetime | None = None
    timed: timing.Timing | None = None
    notes: list[str] = field(default_factory=list)


class Reader:
    def __init__(self, path: Path) -> None:
        self._path = path
        with open_text(path) as file:
            self.layout = sniff(file, path)
        columns = self.layout.columns
        self.clock = find_clock(columns)
        self.indices = [
            i
            for i, column in enumerate(columns)
            if isinstance(column.style, NumberStyle)
            and not all(map(is_missing, column.head[:]) if len(columns) > 1 else [not column.head])
            and not (self.clock and i == self.clock.index)
            and not (len(columns) > 1 and (is_counter(column) or is_named_time(column)))
        ] or [i for i, c in enumerate(columns) if self._is_last_resort(i)]
        """The column of each channel."""
        if not self.indices:
            raise InputError(f"{path} holds no column of numbers; give a file with samples in it")
        self.stated_rate_hz = _stated_rate_hz(self.layout.title + self.layout.header)
        self.channels = [
            named_channel(columns[i].name, columns[i].unit, self.stated_rate_hz)
            for i in self.indices
        ]

    def _is_last_resort(self, index: int) -> bool:
        column = self.layout.columns[index]
        is_clock = self.clock and self.clock.index == index
        return isinstance(column.style, NumberStyle) and bool(column.head) and not is_clock

    def read(self, picked: Sequence[int], rate_hz: float | None) -> list[Signal]:
        rate_hz = self.stated_rate_hz or rate_hz
        if not self.clock and not rate_hz:
            raise self._needs_rate("has no column of times")
        times, spools, unread = self._parse([self.indices[i] for i in picked])
        count = spools[0].length
        if unread == count:
            raise InputError(f"{self._path} holds no samples; give a file with numbers in it")
        grid = self._grid(times, rate_hz)
        if unread:
            grid.notes.append(f"{unread} of {count} rows hold no number, and count as missing.")
        signals = []
        for index, spool in zip(picked, spools, strict=True):
            reader, length = spool.read, count
            gaps = grid.timed
            read = with_gaps(reader, count, gaps.gap_rows, gaps.gap_samples) if gaps else None
            channel = self.channels[index]
            details = (channel.name, channel.unit, grid.start, [], grid.notes)
            signals.append(Signal(*(read or (reader, length)), grid.rate_hz, *details))
        return signals

    def _needs_rate(self, cause: str) -> InputError:
        return InputError(f"{self._path} {cause}; give its sampling rate with --rate HZ")

    def _parse(self, indices: list[int]) -> tuple[Spool, list[Spool], int]:
        """The times, the columns, and how many rows hold no number."""
        times, spools = Spool(), [Spool() for _ in indices]
        style = self.layout.columns[self.clock.index].style if self.clock else None
        wraps = isinstance(style, StampStyle) and (not style.has_date or style.order_is_guess)
        previous_s, unread, end = math.nan, 0, 0
        with open_text(self._path) as file:
            for _ in range(self.layout.skipped_lines):
                file.readline()
            wanted = [*indices, self.clock.index] if self.clock else indices
            for columns in chunks.parse(file, self.layout, wanted, self._path):
                if self.clock:
                    stamps = columns.pop()
                    timed = np.isfinite(stamps)
                    stamps, columns = stamps[timed], [column[timed] for column in columns]
                    if wraps and len(stamps):
                        stamps = past_midnight(stamps % DAY_S, previous_s)
                        previous_s = stamps[-1]
                    times.append(stamps)
                known = np.flatnonzero(np.isfinite(columns[0]))
                unread += len(columns[0]) - len(known)
                end = spools[0].length + int(known[-1]) + 1 if len(known) else end
                for spool, column in zip(spools, columns, strict=True):
                    spool.append(column)
        if not self.clock:  # what follows the last number is a footer
            unread -= spools[0].length - end
            for spool in spools:
                spool.length = end
        return times, spools, unread

    def _grid(self, times: Spool, rate_hz: float | None) -> _Grid:
        head = times.read(0, timing.BLOCK_ROWS)
        step = timing.usual_step(head)
        if not self.clock or step <= 0:
            if len(head) > 1 and (np.diff(head) < 0).mean() > 0.6:
                raise InputError(f"the times in {self._path} run backwards; sort it oldest first")
            if not rate_hz:
                raise self._needs_rate("has times that do not advance")
            return _Grid(rate_hz)
        unit_s, start, guess = self._unit_and_start(float(head[0]), step)
        if guess and rate_hz and abs(step * unit_s * rate_hz - 1) > 0.05:
            unit_s, guess = 1 / (step * rate_hz), ""
        timed = timing.measure(times, step, unit_s)
        grid = _Grid(timed.rate_hz, start, timed, _timing_notes(timed))
        if guess and not rate_hz:
            grid.notes.append(
                f"The times have no unit and were read as {guess}, which gives "
                f"{timed.rate_hz:g} Hz; --rate overrides that."
            )
        return grid

    def _unit_and_start(self, first: float, step: float) -> tuple[float, datetime | None, str]:
        """Seconds in the times' unit, the first row's wall time, and the unit if it is a guess."""
        assert self.clock
        column = self.layout.columns[self.clock.index]
        if isinstance(column.style, StampStyle):
            dated = self.layout.columns[self.clock.date_index or self.clock.index]
            if self.clock.date_index is not None:
                dated = self.layout.columns[self.clock.date_index]
            assert isinstance(dated.style, StampStyle)
            day_s = dated.style.value(dated.head[0]) // DAY_S * DAY_S
            known = dated.style.has_date and math.isfinite(day_s)
            return 1.0, column.style.moment(day_s + first % DAY_S) if known else None, ""
        stated_s = stated_unit_s(column)
        found = absolute_time(first, stated_s)
        if found and (stated_s or step * found[0] < 1.5):
            return *found, ""
        if stated_s:
            return stated_s, None, ""
        if step < 2e-6 and (found := spreadsheet_time(first, step)):
            return *found, ""
        _, unit_s, name = next(unit for unit in _UNIT_BY_LONGEST_STEP if step <= unit[0])
        return unit_s, None, name


def _stated_rate_hz(lines: Sequence[str]) -> float | None:
    for line in lines:
        if (found := _STATED_RATE.search(line[:4000])) and "heart" not in line.lower():
            value = float(found[1].replace(",", "."))
            return value * (1000 if found[2].lower() == "khz" else 1) or None
        if (found := _STATED_STEP.match(line)) and (value := float(found[1].replace(",", "."))):
            return (1000 if found[2] == "ms" else 1) / value
    return None


def _timing_notes(timed: timing.Timing) -> list[str]:
    notes, long = [], timed.gap_samples > BRIDGED_SAMPLES
    if long.any():
        notes.append(gap_note(int(long.sum()), timed.gap_samples[long].sum() / timed.rate_hz))
    if bridged := timed.gap_samples[~long].sum():
        notes.append(f"{bridged} samples were missing singly or in pairs, and are interpolated.")
    if timed.steps_back:
        notes.append("The file's clock steps back; its rows were read in order, as one recording.")
    if timed.wander_s > _MAX_WANDER_S:
        notes.append(
            f"The sampling rate is not steady: at its mean of {timed.rate_hz:g} Hz, "
            f"times are off by up to {timed.wander_s:.1f} s."
        )
    return notes
