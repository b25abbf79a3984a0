"""Where a text table's samples start, what separates them, and what its title rows say."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ecgjax.errors import ReadError
from ecgjax.io import text_cells, units
from ecgjax.io.columns import split_header
from ecgjax.leads import is_ecg_name, is_other_signal

ONE_COLUMN = "\x1f"
_DELIMITERS = ("\t", ";", "|", ",", " ", ONE_COLUMN)
_RUN = 12
_LOOKED_AT_LINES = 400
_RATE = re.compile(
    r"(\d[\d.,]*)\W*(k?)(?:hz|hertz|herzios|герц|гц|赫兹|赫茲|ヘルツ|헤르츠|sps|samples?\W*(?:per\W*)?s)",
    re.I,
)
_RATE_KEY = re.compile(
    r"\bfs\b|sampl\w*[\W_]*(rate|freq)|messrate|abtast|chantillon|muestreo", re.I
)
_NOT_RATE = re.compile(r"filter|pass|notch|mains|band|line|cut", re.I)


class Layout(NamedTuple):
    delimiter: str
    first: int
    """The index of the first line of samples."""
    headers: list[str]
    """One for each column; empty where there is none."""
    title: list[str]
    fs: float | None
    unit: str | None


def cells_of(line: str, delimiter: str) -> list[str]:
    try:
        row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        row = [line]
    return [text_cells.plain(cell) for cell in row]


def find_layout(lines: Sequence[str]) -> Layout:
    """From the first lines of a file."""
    lines = _looked_at(lines)
    found = {d: body for d in _DELIMITERS if (body := _body(lines, d))}
    if not found:
        raise ReadError("it has no rows of numbers; give a row for each sample")

    def rank(delimiter: str) -> tuple[bool, int, int]:
        body = found[delimiter]
        is_table = body.values > 0 or (body.is_named and delimiter in "\t;|")
        return is_table, body.rows, -_DELIMITERS.index(delimiter)

    delimiter = max(found, key=rank)
    if delimiter in (",", ONE_COLUMN) and {",", ONE_COLUMN} <= found.keys():
        if _has_a_short_column(lines, found[","]):
            delimiter = ","
        elif _has_decimal_commas(lines, found[","]):
            delimiter = ONE_COLUMN
    first, width = found[delimiter].first, found[delimiter].width
    above = [
        line for line in lines[:first] if any(cells_of(line, delimiter)) and "sep=" not in line[:5]
    ]
    headers, used = _headers(above, delimiter, width)
    if found[delimiter].values > 0 and not any(headers[1:]):
        headers, used = [""] * width, used * (not headers[0])
    filled = found[delimiter].filled
    # A unit above a column without numbers is a field of the title, as in `Unit,µV`.
    last = cells_of(above[-1], delimiter) if used and len(filled) == 1 else []
    if any(units.millivolts(cell) and place not in filled for place, cell in enumerate(last)):
        headers, used = [""] * width, 0
    title = above[: len(above) - used]
    fields = [
        [c for c in re.split(r"\s*[,;:=\t]\s*", line.replace('"', "")) if c] for line in above
    ]
    pairs = [own[:2] for own in fields if len(own) == 2 or (len(own) == 3 and not used)]
    pairs += [pair[::-1] for pair in pairs if not used]
    unit = next(
        (value.strip() for _, value in pairs if len(value) > 1 and units.millivolts(value)), None
    )
    if len(filled) == 1 and not any(headers) and max(filled) < width:
        named = (value for key, value in pairs if value.startswith(f"{key} "))
        headers[max(filled)] = next(named, "")
    return Layout(delimiter, first, headers, title, stated_rate(above), unit)


def _looked_at(lines: Sequence[str]) -> list[str]:
    """The first lines; and later ones, if a long wait for the electrodes has left those empty."""
    half = _LOOKED_AT_LINES // 2
    later = range(half, len(lines))
    resumed = next((n for n in later if any(letter.isdigit() for letter in lines[n])), half)
    return [*lines[:half], *lines[resumed : resumed + half]]


class _Body(NamedTuple):
    first: int
    width: int
    rows: int
    values: int
    """Beyond one a row."""
    filled: set[int]
    """The places of the columns with numbers."""
    is_named: bool
    """Whether a row with a name for each column stands above it."""


def _body(lines: Sequence[str], delimiter: str) -> _Body | None:
    """The rows that have numbers in the places where most rows do."""
    rows = [
        (n, cells)
        for n, line in enumerate(lines)
        if any(cells := cells_of(line, delimiter)) and not text_cells.is_comment(line)
    ]
    late = [cells for _, cells in rows[len(rows) // 2 :]]
    counts = Counter(
        p for cells in late for p, cell in enumerate(cells) if text_cells.is_sample(cell)
    )
    numeric = [place for place, count in counts.items() if count > 0.8 * len(late)]
    seen = {p for _, cells in rows for p, cell in enumerate(cells) if text_cells.is_value(cell)}
    if not seen.intersection(numeric):
        return None
    width = Counter(len(cells) for cells in late).most_common(1)[0][0]

    def fits(cells: list[str]) -> bool:
        return len(cells) > min(numeric) and all(
            text_cells.is_sample(cells[p]) for p in numeric if p < len(cells)
        )

    # A row of dashes below the header is its rule, and no sample.
    fitting = [
        fits(cells) and not (n < 3 and set("".join(cells)) == {"-"})
        for n, (_, cells) in enumerate(rows)
    ]
    start = next((n for n in range(len(rows)) if all(fitting[n : n + min(_RUN, len(late))])), None)
    if start is None:
        return None
    # A cell of text among the first samples does not make the rows above it a title.
    while start > 1 and fitting[start - 2] and len(rows[start - 2][1]) == width:
        start -= 2
        while start and fitting[start - 1]:
            start -= 1
    if start and len(rows[start - 1][1]) >= width and _is_damaged(rows[start - 1][1]):
        start -= 1
    if _is_numbering(rows[start][1]) and any(re.search("[.,-]", c) for c in late[-1]):
        start += 1
    if start == len(rows):
        return None
    width = max(width, _widest([cells for _, cells in rows], start, delimiter))
    if width == 1 and delimiter != ONE_COLUMN:
        return None
    values = sum(map(text_cells.is_value, late[-1])) + sum(map(text_cells.is_value, late[0])) - 2
    filled = {
        place
        for _, cells in rows[start:]
        for place, cell in enumerate(cells)
        if place in seen and text_cells.is_value(cell)
    }
    names = rows[start - 1][1] if start else []
    is_named = len(names) == width and all(names) and not any(map(text_cells.is_value, names))
    return _Body(rows[start][0], width, sum(fitting), values, filled, is_named)


def _widest(rows: list[list[str]], start: int, delimiter: str) -> int:
    """The width of a table whose rows end early where its last columns, such as RR, are empty."""
    first_width = min(map(len, rows[start : start + 3]))
    header = rows[start - 1] if start else []
    is_header = not any(map(text_cells.is_value, header)) and all(header)
    usual = min(map(len, rows[start:]))
    has_signal = any(is_ecg_name(split_header(name)[0]) for name in header[:usual])
    is_ragged = any(len(cells) > usual for cells in rows[start:])
    is_phrase = any(not split_header(name)[0] for name in header[usual:])
    has_extras = delimiter != " " and any(map(is_other_signal, header[usual:]))
    is_wider = (
        is_header and not is_phrase and (is_ragged or has_extras or (has_signal and usual > 1))
    )
    return max(first_width, len(header) * is_wider)


def _has_a_short_column(lines: Sequence[str], body: _Body) -> bool:
    """Whether most rows lack a second cell. With decimal commas, few would lack the comma."""
    rows = [line.strip().rstrip(",") for line in lines[body.first :] if line.strip(' ,"')]
    has_comma = ["," in row for row in rows]
    has_points = any("." in row for row, own in zip(rows, has_comma, strict=True) if own)
    above = [line for line in lines[: body.first] if line.strip(", ")]
    has_two_names = bool(above) and all(split_header(name)[0] for name in above[-1].split(","))
    has_two_names = has_two_names and "," in above[-1]
    stop = has_comma.index(False) if False in has_comma else len(rows)
    is_short = 2 < stop < len(rows) - _RUN and not any(has_comma[stop:])
    is_sparse = sum(has_comma) < len(rows) / 4
    return (is_short and has_points) or (has_two_names and (is_short or is_sparse))


def _is_damaged(cells: list[str]) -> bool:
    """Whether a row that would pass for the header is one of samples, with a slip in it."""
    if len(cells) == 1:
        return bool(re.fullmatch(r"[a-z~≈<> ]*[-+]?\d+[.,]\d+", cells[0], re.IGNORECASE))
    values = [cell for cell in cells if text_cells.is_value(cell)]
    if values and any(re.fullmatch(r"[a-z~≈<>]+ [-+]?\d*[.,\d]\d{3,}", cell) for cell in cells):
        return True
    is_field = _RATE_KEY.search(cells[0]) or re.search("(?i)version|gain|duration", cells[0])
    return not is_field and any(not re.fullmatch(r"\d\d?", cell) for cell in values)


def _is_numbering(cells: list[str]) -> bool:
    """`0,1,2`, as pandas heads columns that have no names."""
    named = cells[1:] if cells[:1] == [""] else cells
    return len(cells) > 1 and named == [str(number) for number in range(len(named))]


def _has_decimal_commas(lines: Sequence[str], body: _Body) -> bool:
    """Whether `27,648` is one number or two. Among many, a fraction gives itself away."""
    rows = [line.strip().rstrip(",") for line in lines[body.first :] if line.strip(' ,"')]
    rows = [row for row in rows if text_cells.is_value(row)]
    if not rows or not all(
        re.fullmatch(r"[-+−]?\d+(,\d+(e[-+]?\d+)?)?", row, re.I) for row in rows
    ):
        return False
    wholes = sum("," not in row for row in rows[:-1])
    if wholes == len(rows) - 1:
        return False
    above = [line for line in lines[: body.first] if line.strip(", ")]
    is_one_name = bool(above) and "," not in above[-1] and len(rows) < 50
    return wholes > 0 or is_one_name or any(re.search(r",0\d|^-0,|e", row, re.I) for row in rows)


def _headers(above: list[str], delimiter: str, width: int) -> tuple[list[str], int]:
    """The names, with a row of units below them joined on, and how many lines that took."""

    def fitted(line: str) -> list[str] | None:
        line = line.lstrip("#%/ ") if not line.startswith(f"#{delimiter}") else line
        if delimiter == " ":
            line = re.sub(r" +(?=[\[(])", "", line)
        cells = cells_of(line, delimiter)
        # `plain` has taken a closing bracket for a quote.
        cells = [f"{cell}]" if cell.count("[") > cell.count("]") else cell for cell in cells]
        while len(cells) > width and not cells[-1]:
            cells.pop()
        if width == 1:
            is_field = len(cells) != 1 or re.search(
                r"[,;:=\t]\s*\S", re.sub(r"[\[(].*", "", cells[0])
            )
            return None if is_field or len(cells[0]) > 40 else cells
        return (
            cells + [""] * (width - len(cells))
            if width - 1 <= len(cells) <= width and len(cells) > 1
            else None
        )

    names = fitted(above[-1]) if above else None
    if names is None:
        return [""] * width, 0
    if _is_numbering(names):
        return [""] * width, 1
    upper = fitted(above[-2]) if len(above) > 1 else None
    bare = [name.strip("()") for name in names]
    if upper and any(name and (not split_header(name)[0] or name == "-") for name in bare):
        pairs = zip(upper, bare, strict=True)
        return [f"{a} [{b}]" if b and not split_header(a)[1] else a for a, b in pairs], 2
    return names, 1


def stated_rate(title: Sequence[str]) -> float | None:
    rates = {}
    for line in title:
        for part in re.split(r"[;|]\s*(?=[a-z]{2})|,\s+(?=[a-z]{2})", line, flags=re.I):
            key = _RATE_KEY.search(part)
            found = _RATE.search(part, key.end() if key else 0)
            if key and not found:
                found = re.compile(r"(\d[\d.,]*)()").search(part, key.end()) or _RATE.search(part)
            if found and (key or not _NOT_RATE.search(part)):
                number = found[1].rstrip(".,")
                number = (
                    re.sub("[.,]", "", number)
                    if re.fullmatch(r"\d\d?[.,]000", number) and not found[2]
                    else number
                )
                if text_cells.is_value(number) and len(re.findall("[.,]", number)) < 2:
                    rates[float(number.replace(",", ".")) * (1000 if found[2] else 1)] = bool(key)
    named = [rate for rate, is_named in rates.items() if is_named]
    likely = named or [rate for rate in rates if rate >= 100]
    return likely[0] if len(likely) == 1 else None
