"""CinC 2011 challenge: ten-second, 12-lead records, labelled acceptable or unacceptable.

Only set A has public labels. Many unacceptable records have a flat lead, which is a shortcut.
"""

from collections.abc import Iterator
from pathlib import Path

from ecgjax.datasets.base import Corpus
from ecgjax.datasets.entry import Entry
from ecgjax.datasets.folders import files_in, headers_in, lines_of
from ecgjax.errors import DataError


def _find(folder: Path) -> Iterator[Entry]:
    headers = headers_in(folder)
    labels: dict[str, str] = {}
    for label in ("acceptable", "unacceptable"):
        tables = list(files_in(folder, f"RECORDS-{label}"))
        if headers and not tables:
            raise DataError(
                f"{folder}: RECORDS-{label} is missing; run `ecgjax data fetch cinc2011`"
            )
        labels |= {Path(line).stem: label for table in tables for line in lines_of(table)}
    for header in headers:
        if header.stem in labels:
            yield Entry(header.stem, header, header.stem, (labels[header.stem],))


CORPUS = Corpus("cinc2011", _find)
