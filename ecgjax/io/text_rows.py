"""Text whose samples run along its lines: a row for each lead, or a list of them in one cell."""

import re
from collections.abc import Sequence

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io import text_cells, units
from ecgjax.io.arrays import is_rate_name
from ecgjax.io.columns import from_columns, is_time, split_header
from ecgjax.io.limits import require_room
from ecgjax.io.stored import Clock, StoredSignal
from ecgjax.io.text_layout import stated_rate
from ecgjax.leads import is_ecg_name
from ecgjax.record import MAX_LEADS
from ecgjax.segments import Segments

_MOST_ROWS_AS_LEADS = 32
_FEWEST_ALONE = 40
"""Cells in a row that is the file's only one."""
_SHORTEST_RECORDING = 1000
"""A list of fewer samples is a packet."""
_BETWEEN_RECORDINGS = 1000
_NUMBER = r"[-+]?[\d.]++(?:[eE][-+]?\d++)?"
_LIST = re.compile(rf'(?:^|["\[;\t|]) *\[?{_NUMBER}(?:[,; ] *+{_NUMBER}){{7}}')
_CELL = r' *+("(?:[^"]|"")*+"|\[[^\]]*+\]|[^{0}]*+) *+(?:{0}|$)'


def is_long(line: str) -> bool:
    """Whether it has more cells than a record can have leads."""
    return len(line) > 2 * MAX_LEADS and len(_split(line[: 2**15])) > MAX_LEADS + 1


def claims(lines: Sequence[str]) -> bool:
    rows = [line for line in lines[:200] if line.strip(' \t,;"')]
    if len(rows) == 1 and len(_split(rows[0][: 2**15])) >= _FEWEST_ALONE:
        return True
    return any(map(is_long, rows)) or _first_list(rows) is not None


def from_text(text: str) -> StoredSignal:
    require_room(len(text) / 2)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    first = _first_list([line for _, line in lines[:200]])
    return _from_rows(lines) if first is None else _from_cells(lines[first - 1 :])


def _first_list(rows: Sequence[str]) -> int | None:
    """The first row with a list in a cell, if it has a header and other cells beside the list."""
    first = next((n for n, row in enumerate(rows) if _LIST.search(row)), None)
    if not first or _LIST.search(rows[first - 1]):
        return None
    delimiter = _delimiter(rows[first - 1])
    names, cells = (_cells(rows[n], delimiter) for n in (first - 1, first))
    is_header = not any(text_cells.is_value(text_cells.plain(name)) for name in names)
    has_list = any(map(_LIST.search, cells))
    is_table = len(names) == len(cells) > 1 or (len(names) == 1 and is_ecg_name(names[0]))
    # Beside a column of samples, a list is only an extra, such as the RR intervals.
    is_every_row = all(_LIST.search(row) for row in rows[first : first + 5][:-1])
    return first if is_header and has_list and is_table and is_every_row and first < 20 else None


def _from_rows(lines: list[tuple[int, str]]) -> StoredSignal:
    """A row may start with its lead's name."""
    headers, columns, title = [], list[np.ndarray](), []
    for number, line in lines:
        cells = _split(line)
        if sum(map(text_cells.is_value, map(text_cells.plain, cells[-_FEWEST_ALONE:]))) < 3 or (
            len(cells) < _FEWEST_ALONE
        ):
            title.append(line)
            continue
        if len(columns) == _MOST_ROWS_AS_LEADS:
            raise ReadError("its many rows each hold a signal; save one record, a column a lead")
        name = (
            cells.pop(0).strip('" ') if not text_cells.is_sample(text_cells.plain(cells[0])) else ""
        )
        headers.append(name)
        columns.append(_numbers(cells, number))
    if not columns:
        raise ReadError("it has no rows of numbers; give a row for each sample")
    return from_columns(headers, _padded(columns), stated_rate([line[:200] for line in title]))


def _from_cells(lines: list[tuple[int, str]]) -> StoredSignal:
    """Under a header, each row is a recording (as Withings has it), a lead or a packet."""
    delimiter = _delimiter(lines[0][1])
    names = [name.strip('" ') for name in _cells(lines[0][1], delimiter)]
    rows = [(number, _cells(line, delimiter)) for number, line in lines[1:]]
    rows = [(number, row + [""] * (len(names) - len(row))) for number, row in rows]
    places = [place for place, cell in enumerate(rows[0][1][: len(names)]) if _LIST.search(cell)]
    rows = [(number, row) for number, row in rows if any(row[place] for place in places)]
    if not places:
        raise ReadError("its header does not fit its rows; give a column for each lead")
    lists = [[_numbers(_split(row[place]), number) for number, row in rows] for place in places]
    fields = {
        name: [text_cells.plain(row[place]) for _, row in rows]
        for place, name in enumerate(names)
        if place not in places
    }
    fs = _rate(fields)
    unit = next(
        (own[0] for own in fields.values() if units.millivolts(own[0]) and own[0] != "V"), None
    )
    unit = unit or ("uV" if "wearposition" in map(str.casefold, fields) else None)
    leads = next(
        (
            own
            for own in fields.values()
            if len(set(own)) == len(rows) > 1 and all(map(is_ecg_name, own))
        ),
        None,
    )
    if leads:
        return from_columns(leads, _padded(lists[0]), fs, unit)

    lengths = np.max([[len(values) for values in own] for own in lists], 0)
    are_packets = np.median(lengths) < _SHORTEST_RECORDING
    starts = np.cumsum(np.r_[0, lengths[:-1] + _BETWEEN_RECORDINGS * (not are_packets)])
    require_room((starts[-1] + lengths[-1]) * len(places))
    columns = np.full((len(places), starts[-1] + lengths[-1]), np.nan)
    for column, own in zip(columns, lists, strict=True):
        for start, values in zip(starts, own, strict=True):
            column[start : start + len(values)] = values
    stored = from_columns([names[place] for place in places], list(columns), fs, unit)
    if len(rows) == 1:
        return stored
    if are_packets:
        return stored._replace(clocks=_packet_clocks(fields, starts, stored.n_samples))
    labels = [f"recording {number + 1}" for number in range(len(rows))]
    marks = Segments(labels, starts / fs, starts / fs) if fs else None
    note = f"it holds {len(rows)} recordings, which follow one another here with gaps between"
    return stored._replace(marks=marks).noting(note)


def _rate(fields: dict[str, list[str]]) -> float | None:
    cells = next((own for name, own in fields.items() if is_rate_name(split_header(name)[0])), [])
    rates = {stated_rate([f"fs {cell}"]) for cell in set(cells)}
    if len(rates) > 1:
        raise ReadError("its rows differ in sampling rate; save those of one rate in a file")
    return rates.pop() if rates else None


def _packet_clocks(fields: dict[str, list[str]], starts: np.ndarray, n_samples: int) -> list[Clock]:
    clocks = []
    for name, cells in fields.items():
        if is_time(name) and all(map(text_cells.is_value, cells)):
            times, unit = np.full(n_samples, np.nan), split_header(name)[1]
            if text_cells.is_timestamp(cells[0]):
                times[starts], unit = text_cells.unwrapped(text_cells.clock_seconds(cells)), "s"
            else:
                times[starts] = text_cells.numbers(cells, "")
            clocks.append(Clock(times, unit))
    return clocks


def _delimiter(line: str) -> str:
    return next((mark for mark in "\t;|" if mark in line), ",")


def _cells(line: str, delimiter: str) -> list[str]:
    """With their quotes. The csv module refuses a cell as long as a signal."""
    cells = re.findall(_CELL.format(re.escape(delimiter)), line.strip())
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split(line: str) -> list[str]:
    line = line.strip().strip("[]\"' \t,;")
    if line.count("|") > 2 or line.count(";") > 2 or line.count("\t") > 2:
        return line.split(max("\t;|", key=line.count))
    # `0,1 0,2` has decimal commas; `0.1, 0.2` and `0.1,0.2` have not.
    words = line.split()
    return words if len(words) > 8 and ", " not in line else line.split(",")


def _numbers(cells: list[str], line: int) -> np.ndarray:
    cells = [text_cells.plain(cell) for cell in cells]
    try:
        return text_cells.numbers(cells, "")
    except ValueError as error:
        cell = cells[error.args[0]][:40]
        raise ReadError(f"line {line}: {cell!r} is no number; mend or empty it") from error


def _padded(columns: Sequence[np.ndarray]) -> list[np.ndarray]:
    longest = max(map(len, columns))
    require_room(longest * len(columns))
    return [np.r_[values, np.full(longest - len(values), np.nan)] for values in columns]
