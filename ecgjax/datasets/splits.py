"""Which of train, val and test a record is in. One person is in one split, across data sets."""

import hashlib
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from ecgjax.datasets.entry import Entry
from ecgjax.datasets.folders import data_root
from ecgjax.datasets.people import person_of, related_sets
from ecgjax.datasets.record_lists import listed_splits
from ecgjax.datasets.tables import read_table
from ecgjax.errors import DataError

SPLITS = ("train", "val", "test")


def check_split(split: str) -> None:
    if split not in SPLITS:
        raise DataError(f"no split {split!r}; choose from {', '.join(SPLITS)}")


def share_of(patient: str, seed: int = 0) -> float:
    """A number in [0, 1) that depends on the patient alone."""
    return int.from_bytes(hashlib.sha256(f"{seed}:{patient}".encode()).digest()[:4]) / 2**32


def split_of(patient: str, seed: int = 0) -> str:
    """70/15/15 by a hash, so that a patient's split does not depend on who else is present."""
    share = share_of(patient, seed)
    return "train" if share < 0.7 else "val" if share < 0.85 else "test"


def fixed_splits(folder: Path) -> dict[str, str]:
    """Each record's split in the folder's `splits.csv`, if it has one."""
    table = folder / "splits.csv"
    if not table.is_file():
        return {}
    rows = read_table(table, {"record": ["record"], "split": ["split"]})
    fixed = {cells["record"]: cells.get("split", "").lower() for _, cells in rows}
    if "" in fixed or not set(fixed.values()) <= set(SPLITS):
        raise DataError(f"{table}: give the columns record and split, with train, val or test")
    return fixed


def with_splits(data: str, folder: Path, entries: Sequence[Entry]) -> list[Entry]:
    """The entries of the data set `data`, each with the first split that one of these gives it.

    1. The user's `splits.csv`, in `folder` or in that of a related set.
    2. The set's official split.
    3. ecgjax's list of this set or of a related one.
    4. The hash of the person.
    """

    def table_of(name: str) -> dict[str, str]:
        return fixed_splits(folder if name == data else data_root() / name)

    by_user = _from_tables(data, entries, table_of)
    by_list = _from_tables(data, entries, listed_splits)
    return [
        entry._replace(split=users or entry.split or listed or _by_hash(entry))
        for entry, users, listed in zip(entries, by_user, by_list, strict=True)
    ]


def _by_hash(entry: Entry) -> str:
    _, _, patient_in_home_set = entry.person.partition("/")
    return split_of(patient_in_home_set)


def _from_tables(
    data: str, entries: Sequence[Entry], table_of: Callable[[str], dict[str, str]]
) -> list[str]:
    """Each entry's split by its own row, else by any row of its person; empty if there is none."""
    own = table_of(data)
    rows = [(entry.person, own[entry.name]) for entry in entries if entry.name in own]
    present = {entry.name for entry in entries}
    rows += [(person_of(data, name), split) for name, split in own.items() if name not in present]
    for other in related_sets(data):
        rows += [(person_of(other, name), split) for name, split in table_of(other).items()]
    of_person: dict[str, str] = {}
    divided = {person for person, split in rows if of_person.setdefault(person, split) != split}
    if divided_here := sorted(divided & {entry.person for entry in entries}):
        warnings.warn(
            f"{data}: splits.csv, here or in a related set, puts {len(divided_here)} of its "
            f"patients in two splits, such as {divided_here[0]}; give each patient one split",
            stacklevel=1,
        )
    return [own.get(entry.name) or of_person.get(entry.person, "") for entry in entries]
