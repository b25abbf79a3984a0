"""Telling which records of rdb and chapman are the same recording, which neither set says.

The two agree sample for sample, though a copy may be cut short. So a record is known by its
landmark, a hash of all leads at one instant, and its twin is the record that has that instant too.
"""

import hashlib
import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ecgjax.datasets.entry import Entry
from ecgjax.datasets.folders import cache_folder
from ecgjax.datasets.people import person_of
from ecgjax.datasets.record_lists import record_list
from ecgjax.errors import EcgjaxError, RecordWarning
from ecgjax.files import write_json
from ecgjax.progress import progress_bar

_MV_PER_COUNT = 0.00488
_N_LEADS = 12
# I, II and V1 to V6. The other four are sums of these, which each copy may round in its own way.
_MEASURED_LEADS = [0, 1, 6, 7, 8, 9, 10, 11]
_LEAD_WEIGHTS = np.array([pow(1_000_003, n, 2**61 - 1) for n in range(4, 12)], np.uint64)


class Scan(NamedTuple):
    landmark: int
    person: str
    """Of the record's twin; empty if it has none."""


def landmark(signal: np.ndarray) -> int:
    """The hash of the instant at which the leads lie furthest apart, which no other record has."""
    counts = _counts(signal)
    gaps = np.diff(np.sort(counts, axis=1), axis=1)
    return int(_hashes(counts)[np.argmax(np.log1p(gaps).sum(axis=1))])


def listed_landmarks(data: str) -> dict[int, str]:
    """The people of a set's listed records, by landmark."""
    rows = record_list(data).items()
    return {
        int(row["landmark"], 16): person_of(data, name) for name, row in rows if row["landmark"]
    }


def scanned(
    entries: Sequence[Entry], signal_of: Callable[[Entry], np.ndarray], people: Mapping[int, str]
) -> dict[str, Scan]:
    """Each record's landmark, and who it is among `people`, who are given by landmark.

    That reads every signal, so the answer is kept with the caches. Broken records are left out.
    """
    if not entries:
        return {}
    stamps = [(str(entry.path), entry.path.stat().st_mtime_ns) for entry in entries]
    question = hashlib.sha256(json.dumps([stamps, sorted(people.items())]).encode()).hexdigest()
    kept = cache_folder() / f"twins-{question[:16]}.json"
    with suppress(OSError, ValueError, TypeError, AttributeError):
        return {name: Scan(*row) for name, row in json.loads(kept.read_bytes()).items()}

    scans = {}
    with progress_bar("Looking for records in both chapman and rdb", len(entries)) as update:
        for done, entry in enumerate(entries):
            update(done)
            try:
                with warnings.catch_warnings(action="ignore", category=RecordWarning):
                    signal = signal_of(entry)
            except EcgjaxError:
                continue
            if signal.shape[1] == _N_LEADS and np.ptp(signal, axis=1).any():
                twins = people.keys() & _hashes(_counts(signal)).tolist()
                scans[entry.name] = Scan(landmark(signal), people[min(twins)] if twins else "")
    with suppress(OSError, EcgjaxError):  # Without a cache it is only slower.
        write_json(kept, scans)
    return scans


def _counts(signal: np.ndarray) -> np.ndarray:
    return np.round(np.nan_to_num(signal[:, _MEASURED_LEADS]) / _MV_PER_COUNT).astype(np.int64)


def _hashes(counts: np.ndarray) -> np.ndarray:
    return counts.astype(np.uint64) @ _LEAD_WEIGHTS
