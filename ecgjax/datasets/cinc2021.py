"""The training sets of the CinC 2020 and 2021 challenges: eight sources, with SNOMED CT codes.

The headers name no patient, so each record counts as one. That is not true of every source: PTB,
PTB-XL and St Petersburg have several records of some people.
"""

from ecgjax.datasets.chapman import find_coded
from ecgjax.datasets.corpus import Corpus, Entry
from ecgjax.datasets.diagnoses import is_ningbo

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


CORPUS = Corpus("cinc2021", find_coded)
