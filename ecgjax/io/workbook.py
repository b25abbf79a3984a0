"""Excel workbooks. The sheet of samples is read as the CSV file that Excel would save."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from ecgjax.errors import ReadError
from ecgjax.io import text
from ecgjax.io.limits import LARGEST_XML_BYTES, require_plausible_packing
from ecgjax.io.stored import StoredSignal, listed
from ecgjax.io.text_file import TextFile

_LOOKED_AT_ROWS = 200
_MOST_ROWS = 2**20
"""As many as Excel allows."""


def claims(path: Path, head: bytes) -> bool:
    is_excel = b"xl/workbook.xml" in head or b"xl/worksheets/" in head
    return head.startswith(b"PK\x03\x04") and is_excel


def holds_samples(path: Path) -> bool:
    """Whether a sheet has a long run of numbers. A damaged one counts, so as to be reported."""
    try:
        with _opened(path) as book:
            return any(_numeric_rows(sheet) > _LOOKED_AT_ROWS // 2 for sheet in book.worksheets)
    except Exception:  # openpyxl raises nearly every kind.
        return True


def open_signal(path: Path) -> StoredSignal:
    """The first sheet that has a long run of numbers, or else the one with the most."""
    with _opened(path) as book:
        counts = {sheet.title: _numeric_rows(sheet) for sheet in book.worksheets}
        long = [title for title, count in counts.items() if count > _LOOKED_AT_ROWS // 2]
        title = long[0] if long else max(counts, key=counts.__getitem__)
        content = bytearray()
        for row in islice(_rows(book[title]), _MOST_ROWS):
            content += "\t".join(map(_as_text, row)).encode(errors="replace") + b"\n"
            if len(content) > LARGEST_XML_BYTES:
                raise ReadError(f"its sheet is over {LARGEST_XML_BYTES >> 20} MB; save it as CSV")
    stored = text.from_text(TextFile(bytes(content)))
    if len(long) < 2:
        return stored
    return stored.noting(f"only its sheet {title} is read; save {listed(long[1:])} as CSV")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    require_plausible_packing(unpacked, path.stat().st_size)
    if unpacked > 4 * LARGEST_XML_BYTES:
        raise ReadError("the workbook is too large; save its sheet as CSV")
    # It warns of styles and extensions that it skips.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        try:
            yield book
        finally:
            book.close()


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Those that a file states are often wrong.
    return sheet.iter_rows(values_only=True)


def _numeric_rows(sheet: Any) -> int:
    """How many of the first rows hold numbers and little else. A row of samples counts as many."""
    count = 0
    for row in islice(_rows(sheet), _LOOKED_AT_ROWS):
        cells = [_as_text(cell) for cell in row if cell is not None]
        digits = sum(map(str.isdigit, "".join(cells)))
        is_numeric = sum(map(str.isalpha, "".join(cells))) < digits / 2
        count += is_numeric * max(1, len(cells) // 4 * (len(cells) > _LOOKED_AT_ROWS))
    return count


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="microseconds")
    if isinstance(cell, datetime.timedelta):
        return repr(cell.total_seconds())
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
