"""Chapman-Shaoxing-Ningbo: ten-second, 12-lead records, one a patient, with SNOMED CT codes."""

from collections.abc import Iterator
from pathlib import Path

from ecgjax.datasets.corpus import Corpus, Entry, headers_in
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


CORPUS = Corpus("chapman", find_coded)
