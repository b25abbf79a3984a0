"""Reading a small table of text, however a person or a spreadsheet saved it."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from ecgjax.errors import DataError, one_line
from ecgjax.io.text_encoding import decode

_DELIMITERS = (",", ";", "\t", "|", " ")
_MOST_TITLE_ROWS = 50


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """By column, for the columns that the table has."""


def read_table(
    path: Path, columns: Mapping[str, Collection[str]], *, listing: str | None = None
) -> list[Row]:
    """The rows below the header, which is the first row with a name for the first of `columns`.

    `columns` gives each column's accepted names, best first, in lower case without punctuation.
    If the column `listing` comes last, cells beyond it are more of its items.
    """
    text = _text(path)
    delimiter, header_line = _find_header(path, text, columns)
    rows = [(line, cells) for line, cells in _rows(path, text, delimiter) if line >= header_line]
    header = rows[0][1]
    places = _places(header, columns)
    for column, place in places.items():
        if [_plain(cell) for cell in header].count(_plain(header[place])) > 1:
            raise DataError(
                f"{path}: two columns are called {header[place]!r}; keep one for {column}"
            )
    width = max(place for place, cell in enumerate(header) if cell) + 1
    table = []
    for line, cells in rows[1:]:
        if cells == header or _is_remark(cells, width):
            continue
        if any(cells[width:]):
            if places.get(listing or "") != width - 1:
                raise DataError(
                    f"{path}, line {line}: more cells than the header has; put quotes round a "
                    f"cell that contains {delimiter!r}"
                )
            cells[width - 1 :] = [";".join(cells[width - 1 :])]
        cells += [""] * (width - len(cells))
        table.append(Row(line, {column: cells[place] for column, place in places.items()}))
    return table


def _text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}; check the path and its permissions") from error
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError(f"{path}: this is a workbook or an archive; save the table as CSV")
    text, is_guessed = decode(content)
    if is_guessed:
        warnings.warn(
            f"{path}: not UTF-8, so read as Windows-1252; if accented letters come out wrong, "
            "save it as CSV UTF-8",
            stacklevel=4,
        )
    return text


def _find_header(path: Path, text: str, columns: Mapping[str, Collection[str]]) -> tuple[str, int]:
    """The delimiter and line that name the most columns; a title may name one by chance."""
    key, found = next(iter(columns)), []
    for number, line in enumerate(text.split("\n", _MOST_TITLE_ROWS)[:_MOST_TITLE_ROWS], 1):
        for rank, delimiter in enumerate(_DELIMITERS):
            for _, cells in _rows(path, line[:10_000], delimiter, strict=False):
                places = _places(cells, columns)
                # Any sentence splits at spaces, so those count only if every word is a column.
                if key in places and (delimiter != " " or len(places) == len(cells)):
                    found.append((-len(places), number, rank))
    if not found:
        raise DataError(
            f"{path}: no column called {key}; start it with the line {','.join(columns)}"
        )
    _, number, rank = min(found)
    return _DELIMITERS[rank], number


def _rows(
    path: Path, text: str, delimiter: str, strict: bool = True
) -> list[tuple[int, list[str]]]:
    """Each row that is not blank, with the line on which it starts."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            # A quote left open swallows the rows below it, delimiters and all.
            if strict and any("\n" in cell.strip() and delimiter in cell for cell in cells):
                lines = text.split("\n")[line - 1 : reader.line_num]
                next(
                    csv.reader(
                        [f"{part.rstrip()}\n" for part in lines], delimiter=delimiter, strict=True
                    )
                )
            if any(cleaned := [_cleaned(cell) for cell in cells]):
                rows.append((line, cleaned))
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{path}, line {line}: {one_line(error)}; check its quotes") from error
    return rows


def _cleaned(cell: str) -> str:
    """Without the padding and the wrapping by which spreadsheets keep a number as text."""
    cell = cell.strip()
    wrapped = re.fullmatch(r"""="(.*)"|'([^']*)'?|“(.*)”""", cell)
    return wrapped[wrapped.lastindex or 0].strip() if wrapped else cell


def _places(header: list[str], columns: Mapping[str, Collection[str]]) -> dict[str, int]:
    names = [_plain(cell) for cell in header]
    return {
        column: names.index(matches[0])
        for column, accepted in columns.items()
        if (matches := [name for name in accepted if name in names])
    }


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _is_remark(cells: list[str], width: int) -> bool:
    alone = not any(cells[1:])
    return cells[0].startswith("# ") or (width > 1 and alone and cells[0].startswith("#"))
