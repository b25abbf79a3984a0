"""Where data sets and their caches lie, and finding a data set's files."""

import os
from collections.abc import Iterator
from fnmatch import filter as matching
from pathlib import Path


def data_root() -> Path:
    """`ECGJAX_DATA`, or `~/ecgjax-data`."""
    return Path(os.environ.get("ECGJAX_DATA") or "~/ecgjax-data").expanduser()


def cache_folder() -> Path:
    """`ECGJAX_CACHE`, or `cache` under `data_root()`."""
    return Path(os.environ.get("ECGJAX_CACHE") or data_root() / "cache")


def files_in(folder: Path, pattern: str) -> Iterator[Path]:
    """Files at any depth, so that an archive or a mirror works as it was unpacked."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        # A link may lead back up. Hidden folders hold unfinished downloads and editors' copies.
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, n) for n in sorted(matching(names, pattern)) if n[0] != ".")


def headers_in(folder: Path) -> list[Path]:
    """WFDB headers at any depth, one of each name."""
    return list({path.stem: path for path in sorted(files_in(folder, "*.hea"))}.values())


def lines_of(path: Path) -> list[str]:
    """The lines of a data set's text file that are not blank."""
    lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    return [text for line in lines if (text := line.strip())]
