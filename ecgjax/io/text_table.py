"""The rows of a text table as columns of numbers."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io import text_cells
from ecgjax.io.limits import require_room
from ecgjax.io.text_encoding import tidied
from ecgjax.io.text_file import TextFile
from ecgjax.io.text_layout import Layout, cells_of, find_layout
from ecgjax.record import MAX_LEADS

_LOOKED_AT_LETTERS = 2**20
_BLOCK_LETTERS = 2**22
_LONGEST_FOOTER = 10
_LONGEST_NOTE_LINES = 50
_DATE = re.compile(r"\d{1,4}\.\d\d?\.\d{1,4}\.?")
_OPENS = re.compile(r'(?:^|[,;\t|]) *"(?:[^"]|"")*+$')
_CLOSES = re.compile(r'(?:[^"]|"")*+" *(?:$|[,;\t|])')


class Table(NamedTuple):
    headers: list[str]
    columns: list[np.ndarray]
    """Of the columns that hold numbers or times of day, which become seconds."""
    texts: list[str]
    """The names of the others."""
    notes: list[str]


class _Column(NamedTuple):
    kind: str
    """`number`, `clock` or `text`."""
    mark: str


def first_lines(source: TextFile) -> list[str]:
    """The lines that a table's layout is told from. A very long last one is left incomplete."""
    with source.open() as file:
        start = file.read(_LOOKED_AT_LETTERS)
    lines = _with_notes_joined(tidied(start)).split("\n")
    is_cut = len(start) == _LOOKED_AT_LETTERS and len(lines[-1]) < _LOOKED_AT_LETTERS // 16
    return lines[:-1] if is_cut else lines


def read_table(source: TextFile, lines: list[str], layout: Layout, lines_above: int = 0) -> Table:
    """`lines` are its `first_lines`. `lines_above` were taken off, and count in messages."""
    if len(layout.headers) > MAX_LEADS:
        raise ReadError("its samples lie along its rows; transpose it, to a column for each lead")
    kinds = _kinds(lines[layout.first :], layout)
    parts, rows, notes = [], 0, list(source.notes)
    for first_line, block, is_last in _blocks(source, layout.first):
        if is_last and _ends_within_a_row(block, layout.delimiter):
            block = block[: block.rindex("\n") + 1]
            notes.append("its last line is unfinished, and is left out")
        require_room((rows := rows + block.count("\n")) * len(kinds))
        part = _quickly(block, layout, kinds)
        if part is None:
            part = _cell_by_cell(block, layout, kinds, lines_above + first_line, is_last)
        parts.append(part)
    table = Table([], [], [], notes)
    for place, (header, (kind, _)) in enumerate(zip(layout.headers, kinds, strict=True)):
        if kind == "text":
            table.texts.append(header)
            continue
        values = np.concatenate([part[:, place] for part in parts])
        table.headers.append("time [s]" if kind == "clock" else header)
        table.columns.append(text_cells.unwrapped(values) if kind == "clock" else values)
    return table


def read_rows(text: str, lines_above: int = 0) -> Table:
    """The rows of numbers that follow a device's own header."""
    source = TextFile(text.encode(errors="replace"))
    layout = find_layout(lines := first_lines(source))
    layout = layout._replace(first=0, headers=[""] * len(layout.headers))
    return read_table(source, lines, layout, lines_above)


def _ends_within_a_row(block: str, delimiter: str) -> bool:
    """Whether a logger stopped in the last line, which then has fewer cells than those above."""
    *above, last = block.rsplit("\n", 4)
    cells = cells_of(last, delimiter)
    if not above or not cells or not text_cells.is_value(cells[0]):
        return False
    return all(len(cells_of(line, delimiter)) > len(cells) for line in above[-3:])


def _kinds(lines: list[str], layout: Layout) -> list[_Column]:
    spread = lines[:200] + lines[200 :: max(1, len(lines) // 1000)]
    rows = [cells_of(line, layout.delimiter) for line in spread if not text_cells.is_comment(line)]
    kinds = []
    for place in range(len(layout.headers)):
        cells = [row[place] for row in rows if place < len(row)]
        cells = [cell for cell in cells if cell.casefold() not in text_cells.MISSING]
        values = [cell for cell in cells if text_cells.is_value(cell) and not _DATE.fullmatch(cell)]
        is_clock = bool(values) and text_cells.is_timestamp(values[0])
        kind = "text" if 2 * len(values) < len(cells) else "clock" if is_clock else "number"
        kinds.append(_Column(kind, text_cells.decimal_mark(values)))
    return kinds


def _blocks(source: TextFile, skipped: int) -> Iterator[tuple[int, str, bool]]:
    """Whole rows, with the number of the first line, and whether they end the file."""

    def next_block() -> str:
        block = file.read(_BLOCK_LETTERS) + file.readline(_BLOCK_LETTERS)
        for _ in range(_LONGEST_NOTE_LINES * (block.count('"') % 2)):
            block += (line := file.readline(_BLOCK_LETTERS))
            if line.count('"') % 2:
                break
        return block

    with source.open() as file:
        number = sum(1 for _ in islice(file, skipped)) + 1
        block = next_block()
        while block:
            following = next_block()
            if len(following) < 4096:
                block, following = block + following, ""
            yield number, _with_notes_joined(tidied(block)), not following
            number, block = number + block.count("\n"), following


def _with_notes_joined(text: str) -> str:
    """A quoted cell with line breaks goes on one line. Empty lines keep the others' numbers."""
    if '"' not in text:
        return text
    lines = text.split("\n")
    odd = [number for number, line in enumerate(lines) if line.count('"') % 2]
    previous = -1
    for start, end in pairwise(odd):
        is_note = _OPENS.search(lines[start]) and _CLOSES.match(lines[end])
        if start > previous and end - start <= _LONGEST_NOTE_LINES and is_note:
            lines[start : end + 1] = [" ".join(lines[start : end + 1]), *[""] * (end - start)]
            previous = end
    return "\n".join(lines)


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
    if values.shape[1] > len(kinds) or np.isnan(values).all(1).any() or not block.endswith("\n"):
        return None
    values = np.pad(values, ((0, 0), (0, len(kinds) - values.shape[1])), constant_values=np.nan)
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
        # Text after the last column is a remark on that row.
        if any(map(text_cells.is_value, cells[width:])):
            raise ReadError(
                f"line {number} has {len(cells)} cells, and the table's start has {width}; "
                "name every column in the header, or mend the line"
            )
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
