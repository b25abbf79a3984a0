"""A table's columns as a signal: names with their units, and those that are time or a counter."""

import re
from collections.abc import Sequence

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io import units
from ecgjax.io.limits import require_room
from ecgjax.io.stored import Clock, StoredSignal, listed
from ecgjax.leads import STANDARD_LEADS, is_ecg_name, standard_name

_TIME = re.compile(
    r"time|stamp|clock|zeit|temps|tiempo|tempo|[cč]as\b|czas|tijd|^tid|elapsed|epoch"
    r"|\bdat(e|um)\b|^(t|ts|tm)$"
)
_COUNTER = re.compile(
    r"sample|index|idx|^(n|i|no\.?|#|row|id)$|unnamed|count|seq|packet|frame|tick"
)
_BRACKETED = re.compile(r"(.*?)\s*[\[({]\s*(?:in\s+)?([^\[\](){}]*?)\s*[\])}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,_ -]\s*)([^\s/,_-]+)")
_LONGEST_HEADER = 200
_LOOKED_AT_ROWS = 2**14
_PIECE_ROWS = 2**16
_CALENDAR = 4e8
"""Only a calendar's time is as large as this."""


def split_header(header: str) -> tuple[str, str | None]:
    """
    >>> [split_header(text) for text in ("II [µV]", "time_ms", "Lead V", "ECG (0.5-35 Hz)")]
    [('II', 'µV'), ('time', 'ms'), ('Lead V', None), ('ECG (0.5-35 Hz)', None)]
    """
    header = " ".join(header.split())[:_LONGEST_HEADER]
    if (found := _BRACKETED.fullmatch(header)) and not found[2].isdigit():
        name, inside = found[1], found[2]
        is_known = units.millivolts(inside) or units.is_unstated(inside)
        is_words = re.search(r"\s|Hz|[a-z]{5}", inside) or is_ecg_name(inside)
        is_remark = is_ecg_name(name) and is_words and not is_known
        return (header, None) if is_remark else (name, inside)
    found = _SUFFIXED.fullmatch(header)
    is_lead_v = re.fullmatch(r"(?i)(lead|ecg|ekg)\W+v", header)
    if found and not is_lead_v and (units.millivolts(found[2]) or units.seconds(found[2])):
        return found[1], found[2]
    is_unit = header.casefold() != "v" and (units.millivolts(header) or units.seconds(header))
    return ("", header) if is_unit else (header, None)


def is_time(header: str) -> bool:
    return _is_named_as_time(*split_header(header))


def from_columns(
    headers: Sequence[str], columns: Sequence[np.ndarray], fs: float | None, unit: str | None = None
) -> StoredSignal:
    """`fs` and `unit` are what the table's title says, if anything."""
    names, stated, signals, empty = [], [], [], []
    for header, values in zip(headers, columns, strict=True):
        name, own = split_header(header)
        if not np.isnan(values).all():
            names.append(name)
            stated.append(own or (None if is_time(header) else unit))
            signals.append(values)
        elif is_ecg_name(name):
            empty.append(name)
    if not signals:
        raise ReadError("it has no column of samples; give a column for each lead")

    def samples(start: int, stop: int) -> np.ndarray:
        return np.column_stack([values[start:stop] for values in signals])

    notes = [f"left out {listed(empty)}: empty"] if empty else []
    return separated(StoredSignal(fs, names, stated, len(signals[0]), samples, notes=notes))


def separated(table: StoredSignal) -> StoredSignal:
    """Without the columns that are time or count the rows, which become `clocks` and `counter`."""
    head = np.asarray(table.samples(0, min(table.n_samples, _LOOKED_AT_ROWS)), float)
    named = [(name or "", unit) for name, unit in zip(table.leads, table.units, strict=True)]
    roles = [_role(*own, values) for own, values in zip(named, head.T, strict=True)]
    if "signal" not in roles:  # Something is the signal, however it looks.
        pairs = zip(named, roles, strict=True)
        roles = [role if _is_named_as_time(*own) else "signal" for own, role in pairs]
    kept = [column for column, role in enumerate(roles) if role == "signal"]
    if not kept:
        raise ReadError("it has no column of samples; give a column for each lead")
    if len(kept) == len(roles):
        return table

    clocks = [Clock(_whole(table, c), named[c][1]) for c, r in enumerate(roles) if r == "clock"]
    counters = [column for column, role in enumerate(roles) if role == "counter"]
    others = [named[c][0] for c, role in enumerate(roles) if role == "other" and named[c][0]]
    is_unsure = any(_is_named_as_time(*named[column]) for column in counters)
    return table._replace(
        leads=[table.leads[column] for column in kept],
        units=[table.units[column] for column in kept],
        samples=lambda start, stop: table.samples(start, stop)[:, kept],
        clocks=clocks,
        counter=_whole(table, counters[0]) if counters else None,
        left_out=(*table.left_out, *others),
        why_no_rate="its time column may count samples or milliseconds"
        if is_unsure
        else table.why_no_rate,
    )


def _is_named_as_time(name: str, unit: str | None) -> bool:
    is_bare_unit = not name and bool(units.seconds(unit or ""))
    return is_bare_unit or bool(_TIME.search(name.casefold().replace("_", " ")))


def _role(name: str, unit: str | None, values: np.ndarray) -> str:
    """`signal`, `clock`, `counter` or `other`. No ECG does nothing but rise."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    is_whole = len(steps) > 1 and not (values % 1).any()
    usual = np.median(steps) if is_whole else 0
    counts = usual > 0 and np.mean(steps == usual) > 0.9
    if _is_named_as_time(name, unit):
        is_index = counts and usual == 1 and not units.seconds(unit or "")
        return "counter" if is_index else "other" if "tick" in name.casefold() else "clock"
    is_counter_name = bool(_COUNTER.search(name.casefold()))
    moves = steps[steps != 0]
    rises = len(moves) >= (2 if counts and usual == 1 else 8) and np.mean(moves > 0) > 0.9
    if not rises or standard_name(name) in STANDARD_LEADS[1:]:
        return "signal"
    if counts and (usual == 1 or is_counter_name or (steps < 0).any()):
        return "counter"
    is_clock = values[0] > _CALENDAR or (np.mean(steps > 0) > 0.4 and np.mean(steps < 0) < 0.002)
    return "clock" if is_clock and not is_counter_name else "other"


def _whole(table: StoredSignal, column: int) -> np.ndarray:
    require_room(2 * table.n_samples)
    values = np.empty(table.n_samples)
    for start in range(0, table.n_samples, _PIECE_ROWS):
        stop = min(start + _PIECE_ROWS, table.n_samples)
        values[start:stop] = table.samples(start, stop)[:, column]
    return values
