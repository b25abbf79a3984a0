"""Chapman-Shaoxing-Ningbo: ten-second, 12-lead records, one a patient, with SNOMED CT codes."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ecgjax.datasets.base import Corpus
from ecgjax.datasets.diagnoses import is_shaoxing
from ecgjax.datasets.entry import Entry
from ecgjax.datasets.folders import headers_in
from ecgjax.datasets.record_lists import record_list
from ecgjax.datasets.twins import Scan, listed_landmarks, scanned
from ecgjax.io import read
from ecgjax.io.wfdb import header_comments


def find_coded(folder: Path) -> Iterator[Entry]:
    """Records whose header has a `#Dx:` or `# Dx:` line of codes."""
    for header in headers_in(folder):
        fields = (comment.partition(":") for comment in header_comments(header))
        listed = ",".join(value for key, _, value in fields if key.strip().lower() == "dx")
        codes = (code.strip() for code in listed.split(","))
        yield Entry(
            header.stem, header, header.stem, tuple(dict.fromkeys(filter(str.isdigit, codes)))
        )


def scan_for_rdb(entries: Sequence[Entry]) -> dict[str, Scan]:
    """Look for rdb's listed records in those that our list lacks, of the part that rdb is from."""
    listed = record_list("chapman")
    unlisted = [entry for entry in entries if is_shaoxing(entry.name) and entry.name not in listed]
    return scanned(unlisted, lambda entry: read(entry.path).signal, listed_landmarks("rdb"))


def with_rdb_twins(entries: list[Entry]) -> list[Entry]:
    """A record that is also in our list of rdb is that record's person."""
    twins = {name: scan.person for name, scan in scan_for_rdb(entries).items()}
    return [entry._replace(person=twins.get(entry.name) or entry.person) for entry in entries]


CORPUS = Corpus("chapman", find_coded, identify=with_rdb_twins)
