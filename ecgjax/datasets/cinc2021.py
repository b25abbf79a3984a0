"""The training sets of the CinC 2020 and 2021 challenges: eight sources, with SNOMED CT codes.

The headers name no patient. PTB-XL's records take that database's patients and folds, and any other
record counts as one patient, though PTB and St Petersburg have several records of some people.
"""

from collections.abc import Iterator
from pathlib import Path

from ecgjax.datasets.base import Corpus
from ecgjax.datasets.chapman import find_coded, with_rdb_twins
from ecgjax.datasets.diagnoses import is_ningbo
from ecgjax.datasets.entry import Entry
from ecgjax.datasets.people import person_of
from ecgjax.datasets.record_lists import record_list

_SOURCES = {
    "A": "cpsc_2018",
    "Q": "cpsc_2018_extra",
    "I": "st_petersburg_incart",
    "S": "ptb",
    "HR": "ptb-xl",
    "E": "georgia",
    "JS": "chapman_shaoxing",
}


def source_of(entry: Entry) -> str:
    """The source database, under upstream's folder name, or "unknown". It goes by record name."""
    if is_ningbo(entry.name):
        return "ningbo"
    return _SOURCES.get(entry.name.rstrip("0123456789"), "unknown")


def repeat_of(entry: Entry) -> tuple[str, str] | None:
    """The corpus (ptbxl or chapman) that has the same recording upstream, and its name there."""
    source = source_of(entry)
    if source == "ptb-xl":
        return "ptbxl", entry.name.removeprefix("HR")
    return ("chapman", entry.name) if source in ("chapman_shaoxing", "ningbo") else None


def _find(folder: Path) -> Iterator[Entry]:
    in_ptbxl = record_list("ptbxl_patients")
    for entry in find_coded(folder):
        data, name = repeat_of(entry) or ("", "")
        if data == "ptbxl" and name in in_ptbxl:
            person = person_of(data, name)
            yield entry._replace(patient=person, person=person, split=in_ptbxl[name]["split"])
        else:
            yield entry


CORPUS = Corpus("cinc2021", _find, identify=with_rdb_twins)
