"""Upstream's `SHA256SUMS.txt`, and checking a folder against it."""

import hashlib
import re
import warnings
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from ecgjax.datasets.folders import files_in
from ecgjax.datasets.manifest import Source
from ecgjax.errors import DataError
from ecgjax.progress import progress_bar

SUMS = "SHA256SUMS.txt"

_LINE = re.compile(r"([0-9a-fA-F]{64}) [ *]?(?:\./)?(.+)")


class Verified(NamedTuple):
    """File names. A subset has missing files, and is sound if none is corrupt."""

    good: list[str]
    missing: list[str]
    corrupt: list[str]


def verify(source: Source, folder: Path) -> Verified:
    """Check a data set's files against the list in its folder. It needs no network."""
    table = sums_in(folder)
    if table is None:
        remedy = f"save {source.url}{SUMS} there" if source.url else "upstream publishes none"
        raise DataError(f"{folder}: no {SUMS} to check against; {remedy}")
    digests = wanted_digests(source, table.read_bytes(), str(table))
    result = Verified([], [], [])
    with progress_bar(f"Verifying {source.name}", len(digests)) as update:
        for done, (name, digest) in enumerate(digests.items()):
            update(done)
            if not (file := table.parent / name).exists():
                result.missing.append(name)
            else:
                (result.good if has_digest(file, digest) else result.corrupt).append(name)
    return result


def sums_in(folder: Path) -> Path | None:
    """The topmost list, since an unpacked archive has a folder of its own."""
    return min(files_in(folder, SUMS), key=lambda path: len(path.parts), default=None)


def wanted_digests(source: Source, content: bytes, origin: str) -> dict[str, str]:
    """The digest of each file in the list that the manifest does not skip."""
    digests = parse_sums(content, origin)
    if source.sums_sha256 not in ("", hashlib.sha256(content).hexdigest()):
        message = f"{origin}: not the list that the manifest knows for version {source.version}"
        warnings.warn(message, stacklevel=3)
    return {
        name: digest
        for name, digest in digests.items()
        if name != SUMS and not any(fnmatchcase(name, pattern) for pattern in source.skip)
    }


def parse_sums(content: bytes, origin: str) -> dict[str, str]:
    """Digests by relative path. One path that could leave the folder refuses the whole list."""
    digests = {}
    for number, line in enumerate(content.decode("utf-8-sig", "replace").splitlines(), 1):
        if not line.strip():
            continue
        if not (match := _LINE.fullmatch(line)):
            raise DataError(f"{origin}, line {number}: not a checksum and a name; get it again")
        name = match[2]
        # Backslashes and colons are separators and drives on Windows, which also trims ".. ".
        if re.search(r"[\\:\x00-\x1f]", name) or not all(p.strip(". ") for p in name.split("/")):
            raise DataError(f"{origin}: {name!r} could leave the folder; do not trust this source")
        digests[name] = match[1].lower()
    if not digests:
        raise DataError(f"{origin}: it lists no files; get it again")
    return digests


def has_digest(file: Path, digest: str) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == digest
