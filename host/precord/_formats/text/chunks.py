"""Parses chosen columns of a long text file, a chunk at a time."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from precord._formats.text.decoding import open_text
from precord._formats.text.layout import MAX_LINE_CHARS, Layout, cell_at, is_comment, line_too_long
from precord._formats.text.numerals import NumberStyle

_CHUNK_CHARS = 1 << 18
Parsed = list[NDArray[np.float64]]


def parse(path: Path, layout: Layout, indices: Sequence[int]) -> Iterator[Parsed]:
    """Each chunk's columns as numbers or seconds, with NaN for a cell that is neither."""
    with open_text(path) as file:
        for _ in range(layout.skipped_lines):
            file.readline()
        while text := file.read(_CHUNK_CHARS):
            rest = file.readline(MAX_LINE_CHARS)
            if len(rest) == MAX_LINE_CHARS:
                raise line_too_long(path)
            text = layout.dialect.tidy(text + rest)
            try:
                parsed = _regular(text, layout, indices)
            except ValueError:
                parsed = _irregular(text, layout, indices)
            yield parsed


def _regular(text: str, layout: Layout, indices: Sequence[int]) -> Parsed:
    """The fast way, which raises ValueError at the first odd cell."""
    styles = [layout.columns[index].style for index in indices]
    if any(isinstance(style, NumberStyle) and style.grouping for style in styles):
        raise ValueError
    separator = layout.dialect.separator
    with warnings.catch_warnings(action="ignore"):  # about a chunk with no rows
        rows = np.loadtxt(
            (text if separator == "," else text.replace(",", ".")).split("\n"),
            dtype=[("", float if isinstance(style, NumberStyle) else object) for style in styles],
            delimiter=None if separator == " " else separator,
            usecols=indices,
            comments=None,
            quotechar='"' if text.count('"') % 2 == 0 else None,
            ndmin=1,
        )
    parsed = []
    for field, style in zip(rows.dtype.names or (), styles, strict=True):
        if style is None or isinstance(style, NumberStyle):
            parsed.append(np.where(np.isfinite(rows[field]), rows[field], np.nan))
        else:
            parsed.append(style.values(rows[field].tolist()))
            if np.isnan(parsed[-1]).any():
                raise ValueError
    return parsed


def _irregular(text: str, layout: Layout, indices: Sequence[int]) -> Parsed:
    rows = [
        row
        for row in map(layout.dialect.cells, text.split("\n"))
        if any(row) and row != layout.header and not is_comment(row)
    ]
    return [
        (layout.columns[i].style or NumberStyle()).values([cell_at(row, i) for row in rows])
        for i in indices
    ]
