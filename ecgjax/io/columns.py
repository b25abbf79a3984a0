"""A table's columns as a signal: names with their units, and the column that is time."""

import re
from collections.abc import Sequence

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io import units
from ecgjax.io.stored import StoredSignal
from ecgjax.io.timing import is_clock, is_counter, timed
from ecgjax.leads import is_ecg_name

_TIME = re.compile(
    r"time|zeit|temps|tiempo|tempo|[cč]as\b|czas|tijd|^tid|elapsed|epoch|\bdat(e|um)\b|^(t|ts|tm)$"
)
_COUNTER = re.compile(r"sample ?(#|no\.?|nr\.?|number|index)?|index|idx|n|no\.?|#|row|unnamed: 0|")
_BRACKETED = re.compile(r"(.*?)\s*[\[({]\s*(?:in\s+)?([^\[\](){}]*?)\s*[\])}]")
_SUFFIXED = re.compile(r"(.+?)(?:\s+in\s+|\s*[/,_ -]\s*)([^\s/,_-]+)")


def split_header(header: str) -> tuple[str, str | None]:
    """
    >>> [split_header(text) for text in ("II [µV]", "time_ms", "Lead V")]
    [('II', 'µV'), ('time', 'ms'), ('Lead V', None)]
    """
    header = " ".join(header.split())
    if (found := _BRACKETED.fullmatch(header)) and not found[2].isdigit():
        is_remark = found[2].casefold() in ("einthoven", "goldberger")
        return (header, None) if is_remark else (found[1], found[2])
    found = _SUFFIXED.fullmatch(header)
    is_lead_v = re.fullmatch(r"(?i)(lead|ecg|ekg)\W+v", header)
    if found and not is_lead_v and (units.millivolts(found[2]) or units.seconds(found[2])):
        return found[1], found[2]
    is_unit = header.casefold() != "v" and (units.millivolts(header) or units.seconds(header))
    return ("", header) if is_unit else (header, None)


def is_time(header: str) -> bool:
    name, unit = split_header(header)
    is_bare_unit = not name and bool(units.seconds(unit or ""))
    return is_bare_unit or bool(_TIME.search(name.casefold().replace("_", " ")))


def from_columns(
    headers: Sequence[str], columns: Sequence[np.ndarray], fs: float | None, unit: str | None = None
) -> StoredSignal:
    """`fs` and `unit` are what the table's title says, if anything."""
    clocks, notes = [], []
    channels: list[tuple[str, str | None, np.ndarray]] = []
    for place, (header, values) in enumerate(zip(headers, columns, strict=True)):
        name, own = split_header(header)
        if _COUNTER.fullmatch(name.casefold()) and own is None and is_counter(values):
            continue
        if is_time(header) or (place < 2 and not is_ecg_name(name) and is_clock(values)):
            is_index = bool(name) and bool(_COUNTER.fullmatch(name.casefold()))
            clocks += [] if is_index else [(values, own)]
        elif not np.isnan(values).all():
            channels.append((name or f"ch{len(channels) + 1}", own or unit, values))
        elif name:
            notes.append(f"left out {name}, which is empty")
    if not channels:
        raise ReadError("it has no column of samples; give a column for each lead")
    names, stated, signals = zip(*channels, strict=True)

    def samples(start: int, stop: int) -> np.ndarray:
        return np.column_stack([values[start:stop] for values in signals])

    stored = StoredSignal(fs, names, stated, len(signals[0]), samples, notes=notes)
    # A device's own clock is steadier than that of the phone that logged it.
    for times, own in sorted(clocks, key=lambda clock: _unsteadiness(clock[0])):
        found = timed(stored._replace(fs=None), times, own)
        if found.fs and (fs is None or abs(found.fs / fs - 1) < 0.02):
            return found._replace(fs=fs or found.fs)
        if found.fs:
            reason = f"its title says {fs:g} Hz and its time column {found.fs:g} Hz"
            return stored._replace(fs=None, why_no_rate=reason)
        stored = stored._replace(why_no_rate=found.why_no_rate)
    return stored


def _unsteadiness(times: np.ndarray) -> float:
    steps = np.diff(times[:5000])
    spread = np.abs(steps - np.median(steps)).mean() if len(steps) else np.nan
    return float(spread / steps.mean()) if np.isfinite(spread) and steps.mean() > 0 else np.inf
