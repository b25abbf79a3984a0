"""CSV, TSV and their kin, as devices, spreadsheets and people save them."""

import io
import warnings
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.files import atomic_path, csv_text
from ecgjax.io import opensignals, text_cells
from ecgjax.io.columns import from_columns
from ecgjax.io.limits import require_room
from ecgjax.io.stored import StoredSignal
from ecgjax.io.text_encoding import decode, open_text, tidied
from ecgjax.io.text_layout import Layout, cells_of, find_layout
from ecgjax.record import MAX_LEADS, Recording, pieces
from ecgjax.segments import Segments

_LOOKED_AT_LINES = 400
_LOOKED_AT_LETTERS = 2**20
_BLOCK_LETTERS = 2**22
_LONGEST_FOOTER = 10
_FEWEST_ROWS = 20


class _Column(NamedTuple):
    kind: str
    """`number`, `clock` or `text`."""
    mark: str


def claims(path: Path, head: bytes) -> bool:
    lines = [line for line in decode(head)[0].split("\n")[:-1] if line.strip()][-_FEWEST_ROWS:]
    digits = sum(letter.isdigit() for line in lines for letter in line)
    is_text = all(line.replace("\t", " ").replace("\xa0", " ").isprintable() for line in lines)
    return (
        is_text
        and len(lines) == _FEWEST_ROWS
        and sum(map(str.isalpha, "".join(lines))) < digits / 2
    )


def open_signal(path: Path) -> StoredSignal:
    with open_text(path) as file:
        start = tidied(file.read(_LOOKED_AT_LETTERS))
    if start.startswith(("PK\x03\x04", "ÐÏ\x11à")):
        raise ReadError("this is a workbook or an archive; save the table as CSV")
    lines = start.split("\n")
    lines = lines if len(start) < _LOOKED_AT_LETTERS // 2 else lines[:-1]
    if len(lines) < 3 and sum(map(start.count, ",;\t ")) > MAX_LEADS:
        raise ReadError("its samples lie along a row; transpose it, to a column for each lead")
    layout = find_layout(lines[:_LOOKED_AT_LINES])
    if len(layout.headers) > MAX_LEADS:
        raise ReadError("its samples lie along its rows; transpose it, to a column for each lead")
    kinds = _kinds(lines[layout.first :], layout)
    table = _table(path, layout, kinds)
    headers, columns = [], []
    for header, (kind, _), values in zip(layout.headers, kinds, table, strict=True):
        if kind != "text":
            headers.append("time [s]" if kind == "clock" else header)
            columns.append(text_cells.unwrapped(values) if kind == "clock" else values)
    if opensignals.is_opensignals(layout.title + lines[:1]):
        return opensignals.from_table(lines[: layout.first], columns)
    stored = from_columns(headers, columns, layout.fs, layout.unit)
    texts = [
        name
        for name, (kind, _) in zip(layout.headers, kinds, strict=True)
        if name and kind == "text"
    ]
    notes = [*stored.notes, *[f"left out {', '.join(texts)}: not numbers"] * bool(texts)]
    return stored._replace(notes=notes, identifiers={"title": " | ".join(layout.title)[:500]})


def _kinds(lines: list[str], layout: Layout) -> list[_Column]:
    spread = lines[:200] + lines[200 :: max(1, len(lines) // 1000)]
    rows = [cells_of(line, layout.delimiter) for line in spread if not text_cells.is_comment(line)]
    kinds = []
    for place in range(len(layout.headers)):
        cells = [row[place] for row in rows if place < len(row)]
        cells = [cell for cell in cells if cell.casefold() not in text_cells.MISSING]
        values = [cell for cell in cells if text_cells.is_value(cell)]
        is_clock = bool(values) and text_cells.is_timestamp(values[0])
        kind = "text" if 2 * len(values) < len(cells) else "clock" if is_clock else "number"
        kinds.append(_Column(kind, text_cells.decimal_mark(values)))
    return kinds


def _table(path: Path, layout: Layout, kinds: list[_Column]) -> list[np.ndarray]:
    parts, rows = [], 0
    for first_line, block, is_last in _blocks(path, layout.first):
        part = _quickly(block, layout, kinds)
        part = _cell_by_cell(block, layout, kinds, first_line, is_last) if part is None else part
        require_room((rows := rows + len(part)) * len(kinds))
        parts.append(part)
    return [np.concatenate([part[:, place] for part in parts]) for place in range(len(kinds))]


def _blocks(path: Path, skipped: int) -> Iterator[tuple[int, str, bool]]:
    """Whole lines, with the number of the first, and whether they end the file."""
    with open_text(path) as file:
        number = sum(1 for _ in islice(file, skipped)) + 1
        block = file.read(_BLOCK_LETTERS) + file.readline(_BLOCK_LETTERS)
        while block:
            following = file.read(_BLOCK_LETTERS) + file.readline(_BLOCK_LETTERS)
            if len(following) < 4096:
                block, following = block + following, ""
            yield number, tidied(block), not following
            number, block = number + block.count("\n"), following


def _quickly(block: str, layout: Layout, kinds: list[_Column]) -> np.ndarray | None:
    """pandas's parser, for a block with nothing unusual in it."""
    import pandas as pd

    marks = {mark for _, mark in kinds} - {""}
    mark = marks.pop() if len(marks) == 1 else "."
    if (
        marks
        or mark == layout.delimiter
        or any(kind != "number" for kind, _ in kinds)
        or '""' in block
    ):
        return None
    separator = r"\s+" if layout.delimiter == " " else layout.delimiter
    try:
        with warnings.catch_warnings(action="error"):
            options = {"header": None, "dtype": float, "decimal": mark, "skipinitialspace": True}
            values = pd.read_csv(io.StringIO(block), sep=separator, **options).to_numpy()
    except (ValueError, Warning):
        return None
    if values.shape[1] != len(kinds) or np.isnan(values).all(1).any() or not block.endswith("\n"):
        return None
    wholes = values[:, [not mark for _, mark in kinds]]
    return None if (np.nan_to_num(wholes, posinf=0, neginf=0) % 1).any() else values


def _cell_by_cell(
    block: str, layout: Layout, kinds: list[_Column], first_line: int, is_last: bool
) -> np.ndarray:
    width, rows = len(kinds), []
    for number, line in enumerate(block.split("\n"), start=first_line):
        cells = cells_of(line, layout.delimiter)
        is_repeat = any(cells) and [c.rstrip("]") for c in layout.headers] == cells
        is_gap = width == 1 and line == '""'
        if (any(cells) or is_gap) and not is_repeat and not text_cells.is_comment(line):
            rows.append((number, cells + [""] * (width - len(cells))))

    def is_remark(cells: list[str]) -> bool:
        own = (cell for cell, (kind, _) in zip(cells, kinds, strict=False) if kind != "text")
        return not all(map(text_cells.is_sample, own))

    for _ in range(_LONGEST_FOOTER if is_last else 0):
        if rows and is_remark(rows[-1][1]):
            rows.pop()
    for number, cells in rows:
        if any(cells[width:]):
            raise ReadError(f"line {number} has more cells than the others; mend or remove it")
    table = np.full((len(rows), width), np.nan)
    for place, (kind, mark) in enumerate(kinds):
        cells = [row[place] for _, row in rows]
        try:
            if kind != "text":
                table[:, place] = (
                    text_cells.numbers(cells, mark)
                    if kind == "number"
                    else text_cells.clock_seconds(cells)
                )
        except ValueError as error:
            number, row = rows[error.args[0]]
            raise ReadError(
                f"line {number}: {row[place][:40]!r} is no number; mend or empty it"
            ) from error
    return table


def write_text_table(
    path: Path, recording: Recording, marks: Segments, identifiers: Mapping[str, str]
) -> None:
    """CSV with a time column, to float32's precision. `marks` are not written."""
    import csv

    import pandas as pd

    with (
        atomic_path(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([f"# Sampling rate: {recording.fs!r} Hz"])
        writer.writerows(
            [f"# {key}: {' '.join(text.split())}"] for key, text in identifiers.items()
        )
        writer.writerow(["time [s]", *(csv_text(f"{lead} [mV]") for lead in recording.leads)])
        for start, piece in pieces(recording):
            times = np.round((start + np.arange(len(piece))) / recording.fs, 7)
            pd.DataFrame(piece, times).to_csv(file, header=False, lineterminator="\n")
