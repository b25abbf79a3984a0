"""Finding the signal, its rate and its lead names among named arrays, or in a DataFrame."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecgjax.errors import InputError, ReadError
from ecgjax.io import columns as named_columns
from ecgjax.io.stored import StoredSignal
from ecgjax.io.timing import timed
from ecgjax.record import MAX_LEADS

_RATE = re.compile(r"fs|sfreq|sr|srate|rate|freq(uency)?|sampl(e|ing)(rate|freq(uency)?)(hz)?")
_LEADS = re.compile(r"(lead|channel|ch|sig(nal)?)(s|names?|labels?)|labels")
_UNITS = re.compile(r"units?")
_MOST_SMALL = 4 * MAX_LEADS


def from_memory(source: Any) -> StoredSignal:
    """An array, which may be `(lead, time)`; or a DataFrame, whose time may be its index."""
    if not hasattr(source, "index") or isinstance(source, list | tuple):
        array = (
            np.ma.filled(source.astype(float), np.nan)
            if np.ma.isMaskedArray(source)
            else np.asarray(source)
        )
        if array.dtype.kind not in "fiu":
            raise InputError("not a path, an array of real numbers or a DataFrame; give one")
        return from_variables({"": array})
    import pandas as pd

    table = source.to_frame(source.name or "") if source.ndim == 1 else source
    if table.index.dtype.kind in "fmM" or named_columns.is_time(str(table.index.name or "")):
        table = table.rename_axis(table.index.name or "time").reset_index()
    kept = {}
    for name, values in table.items():
        if values.dtype.kind in "mM":
            kept["time [s]"] = (values - values.iloc[0]).dt.total_seconds().to_numpy()
        elif pd.api.types.is_numeric_dtype(values) and values.dtype.kind not in "bc":
            kept[name] = values.to_numpy(float, na_value=np.nan)
    headers = [name if isinstance(name, str) else "" for name in kept]
    return named_columns.from_columns(headers, list(kept.values()), None)


def from_variables(variables: Mapping[str, Any]) -> StoredSignal:
    """The longest numeric arrays are the channels. Their values need only support slicing."""
    fs = _small(variables, _RATE)
    rate = float(fs[0]) if len(fs) == 1 else None
    numeric = {
        name: array
        for name, array in variables.items()
        if array.dtype.kind in "fiu" and np.prod(array.shape or 0) > 1
    }
    times = [name for name in numeric if named_columns.is_time(_last(name))]
    longest = max((max(a.shape) for name, a in numeric.items() if name not in times), default=0)
    signals = {n: a for n, a in numeric.items() if max(a.shape) == longest and n not in times}
    if not signals:
        raise ReadError("it holds no array of samples; save the signal as (time, lead)")
    for name, array in signals.items():
        if sum(size > 1 for size in array.shape) > 2 or _width(array) > MAX_LEADS:
            raise ReadError(
                f"{name or 'it'} has shape {array.shape}; save one record as (time, lead)"
            )

    leads: list[str | None] = []
    for name, array in signals.items():
        stem = _last(name) if len(signals) > 1 else ""
        many = [f"{stem} {n + 1}" if stem else None for n in range(_width(array))]
        leads += many if len(many) > 1 else [stem]
    if len(names := _small(variables, _LEADS)) == len(leads):
        leads = list(map(_as_text, names))
    units: list[Any] = [_as_text(unit) for unit in _small(variables, _UNITS)]
    units = (
        units
        if len(units) == len(leads)
        else (units[:1] if len(units) == 1 else [None]) * len(leads)
    )

    def samples(start: int, stop: int) -> np.ndarray:
        return np.column_stack([_rows(array, start, stop) for array in signals.values()])

    stored = StoredSignal(rate, leads, units, longest, samples)
    clock = next((name for name in times if np.prod(numeric[name].shape) == longest), None)
    if rate is None and clock:
        unit = named_columns.split_header(_last(clock))[1]
        return timed(stored, _rows(numeric[clock], 0, longest)[:, 0], unit)
    return stored


def _width(array: Any) -> int:
    return int(np.prod(array.shape)) // max(array.shape)


def _rows(array: Any, start: int, stop: int) -> np.ndarray:
    axis = int(np.argmax(array.shape))
    part = np.asarray(array[(slice(None),) * axis + (slice(start, stop),)])
    return np.moveaxis(part, axis, 0).reshape(part.shape[axis], -1)


def _small(variables: Mapping[str, Any], pattern: re.Pattern[str]) -> list[Any]:
    for name, array in variables.items():
        if (
            pattern.fullmatch(re.sub(r"[\W_]", "", _last(name).casefold()))
            and np.prod(array.shape) <= _MOST_SMALL
        ):
            return np.ravel(array[()]).tolist()
    return []


def _last(name: str) -> str:
    return name.rsplit("/", 1)[-1]


def _as_text(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()
