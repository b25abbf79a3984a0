"""Text exports of Biopac AcqKnowledge, which start with a line for each name and each unit."""

import re
from pathlib import Path

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io import text_cells, units
from ecgjax.io.limits import shortfall
from ecgjax.io.stored import StoredSignal
from ecgjax.io.text_encoding import decode
from ecgjax.io.text_file import TextFile
from ecgjax.io.text_table import read_rows

_HEADER = re.compile(
    r'^[ "]*([\d.,eE+-]+ ?[^\W\d]+) ?/ ?sample[ \t,;"]*\n[\s,;"]*?(\d{1,3}) channels?[ \t,;"]*\n',
    re.MULTILINE | re.IGNORECASE,
)
_PADDING = ' \t,;"'


def claims(path: Path, head: bytes) -> bool:
    return bool(_HEADER.search(decode(head)[0][:2000]))


def open_signal(path: Path) -> StoredSignal:
    source = TextFile(path)
    text = source.read()
    header = _HEADER.search(text)
    interval, unit = text_cells.quantity(header[1] if header else "")
    if not header or not interval > 0 or not (seconds := units.seconds(unit)):
        raise ReadError("its header has no line such as 2 msec/sample; export it again")
    fs, width = float(f"{1 / (interval * seconds):.6g}"), int(header[2])
    *described, rest = text[header.end() :].split("\n", 2 * width)
    described = [line.strip(_PADDING) for line in described]
    # The line `min CH1 CH2`, below which stands each channel's number of samples.
    titles = re.match(r"[\s,;\"]*[^\n]*CH\d[^\n]*\n", rest, re.IGNORECASE)
    rest = rest[titles.end() if titles else 0 :]
    if len(described) < 2 * width or not rest.strip():
        raise ReadError("it ends within its header; export it again")
    rest = rest.lstrip("\n")
    top, _, below = rest.partition("\n")
    counts = _counts(top, width, below.count("\n") + 1) if titles else None
    rest = rest if counts is None else below
    table = read_rows(rest, text.count("\n") - rest.count("\n"))

    has_time = not titles or not re.match(r'[\s,;"]*CH\d', titles[0], re.IGNORECASE)
    filled = sum(not np.isnan(values).all() for values in table.columns)
    columns = table.columns[int(has_time and filled > width) :][:width]
    if len(columns) < width:
        raise ReadError("its rows lack some of the channels in its header; export it again")
    stated = [unit or None for unit in described[1::2]]
    stored = StoredSignal.of_array(np.column_stack(columns), fs, described[::2], stated)
    return stored.noting(
        *source.notes, *(shortfall(stored.n_samples, counts or 0, fs) or table.notes)
    )


def _counts(line: str, width: int, rows_below: int) -> int | None:
    """The most samples that a channel has, if this is the row of counts."""
    cells = re.findall(r'[^\s,;|"]+', line)
    if len(cells) != width or not all(cell.isdecimal() for cell in cells):
        return None
    most = max(map(int, cells))
    return most if 2 * most >= rows_below else None
