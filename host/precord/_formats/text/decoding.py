"""Opens a file as text, whatever its encoding. A workbook's first sheet becomes text too."""

import codecs
import csv
import io
import warnings
import zipfile
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import TextIO

from precord._errors import InputError
from precord._formats.text.numerals import is_number

_SNIFFED_BYTES = 1 << 16
_MAX_WORKBOOK_BYTES = 500_000_000  # unpacked
_MAX_WORKBOOK_CELLS = 20_000_000
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TEXT_BYTES = bytes([9, 10, 12, 13, 26, 27, *range(32, 256)])


def open_text(path: Path) -> TextIO:
    """The file's text, with every kind of line end read as a newline."""
    with path.open("rb") as file:
        head = file.read(_SNIFFED_BYTES)
    if head.startswith(b"PK\3\4"):
        status = path.stat()
        return io.StringIO(_first_sheet(path.absolute(), (status.st_size, status.st_mtime_ns)))
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel file; save it as XLSX or CSV")
    return path.open(encoding=_encoding(head, path), errors="replace")


def _encoding(head: bytes, path: Path) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        half = head[others::2]
        if head[zeros::2].count(0) > 0.45 * len(head) and not half.translate(None, _TEXT_BYTES):
            return encoding
    # A serial log may open with a little noise from the board's reset.
    if len(head.translate(None, _TEXT_BYTES)) > 0.02 * len(head) or head.startswith(b"%PDF"):
        raise InputError(
            f"{path} is not in a format that Precord reads; give a Precord recording, "
            "WFDB (.hea), EDF, BDF, WAV, FLAC, OGG, MP3, XLSX or delimited text"
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


@lru_cache(1)  # one analysis opens its file several times
def _first_sheet(path: Path, _version: tuple[int, int]) -> str:
    """The first sheet that holds rows of numbers, as tab-separated text."""
    import openpyxl

    too_large = InputError(f"{path} is too large for a workbook; save it as CSV")
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            if sum(one.file_size for one in zipfile.ZipFile(file).filelist) > _MAX_WORKBOOK_BYTES:
                raise too_large
            texts, cells = [], 0
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                text, numeric_rows = io.StringIO(), 0
                writer = csv.writer(text, delimiter="\t", lineterminator="\n")
                for row in sheet.iter_rows(values_only=True):
                    cells += len(row) + 1
                    if cells > _MAX_WORKBOOK_CELLS:
                        raise too_large
                    writer.writerow(map(_cell_text, row))
                    numeric_rows += any(is_number(_cell_text(value)) for value in row)
                if numeric_rows > 1:
                    return text.getvalue()
                texts.append(text.getvalue())
            return max(texts, key=len, default="")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise InputError(
            f"{path} is an archive or a damaged workbook; unpack it, or save it as XLSX or CSV"
        ) from error


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime):
        return value.isoformat(" ")
    return "" if value is None else " ".join(str(value).split())
