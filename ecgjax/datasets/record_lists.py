"""The records that the shipped models were trained and scored on, with their splits.

`lists/NAME.csv` has a row for each such record of a data set. Together they are "the subset".
"""

import csv
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from ecgjax.errors import DataError

_SWITCH = "ECGJAX_SUBSET"
_ON, _OFF = ("1", "true", "yes", "on"), ("", "0", "false", "no", "off")


@cache
def record_list(data: str) -> dict[str, dict[str, str]]:
    """Each listed record's row, by its name. A set that is used whole has none."""
    for file in Path(__file__).with_name("lists").glob("*.csv"):
        if file.stem == data:
            rows = csv.DictReader(file.read_text(encoding="utf-8").splitlines())
            return {row["record"]: row for row in rows}
    return {}


def listed_splits(data: str) -> dict[str, str]:
    return {name: row["split"] for name, row in record_list(data).items()}


def is_subset() -> bool:
    """Whether public data sets are to give only their listed records."""
    value = os.environ.get(_SWITCH, "")
    if value.lower() not in _ON + _OFF:
        raise DataError(f"{_SWITCH} is {value!r}; set it to 1 for the subset, or 0 for all records")
    return value.lower() in _ON


@contextmanager
def subset() -> Iterator[None]:
    """Within this block, every public data set has only the records of the model cards.

    It does for a block what `ECGJAX_SUBSET=1` does for a command.
    """
    before = os.environ.get(_SWITCH)
    os.environ[_SWITCH] = "1"
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(_SWITCH, None)
        else:
            os.environ[_SWITCH] = before
