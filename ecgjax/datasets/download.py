"""Fetching a public data set file by file, so that an interrupted download goes on."""

import hashlib
import os
import threading
import urllib.request
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from http import HTTPStatus
from http.client import HTTPException
from itertools import count
from pathlib import Path
from typing import NamedTuple
from urllib.error import HTTPError
from urllib.parse import quote, urlsplit

from ecgjax.datasets.checksums import SUMS, has_digest, sums_in, wanted_digests
from ecgjax.datasets.manifest import Source
from ecgjax.errors import DataError, one_line
from ecgjax.files import atomic_path
from ecgjax.progress import progress_bar
from ecgjax.version import __version__

_PHYSIONET = "https://physionet.org/files/"
_CONNECTIONS = 4
_TIMEOUT_S = 30
_PAUSES_S = (0.0, 1.0, 5.0)
_BLOCK = 2**16


class Fetched(NamedTuple):
    """File names, by what became of them."""

    downloaded: list[str]
    present: list[str]
    differing: list[str]
    """Already there with other content, and left as they are."""
    failed: dict[str, str]


class _Refused(Exception):
    """One file cannot be had, though the others may."""


class _Interrupted(Exception):
    """The connection or the server failed, and trying again may help."""


def fetch(
    source: Source, folder: Path, *, mirror: str | None = None, replace: bool = False
) -> Fetched:
    """Download the files that `folder` lacks, each checked against upstream's SHA256SUMS.txt.

    `mirror` takes the place of https://physionet.org/files/. A file that differs from upstream's is
    left alone; with `replace` it is fetched again, and the old one is kept as `NAME.replaced`.
    """
    base = _base_url(source, folder, mirror)
    root = table.parent if (table := sums_in(folder)) else folder
    transfers = _Transfers(base, root, replace)
    listing = transfers.listing()
    digests = wanted_digests(source, listing, base + SUMS)
    transfers.keep_listing(listing)
    pool = ThreadPoolExecutor(_CONNECTIONS)
    try:
        with progress_bar(f"Fetching {source.name}", len(digests)) as update:
            jobs = [pool.submit(transfers.settle, *item) for item in digests.items()]
            for done, job in enumerate(jobs):
                while not job.done():
                    update(done, f"{transfers.received / 1e6:,.0f} MB")
                    wait([job], timeout=0.2)
                job.result()
    finally:
        transfers.stop.set()
        pool.shutdown(cancel_futures=True)
    downloaded, present, differing, failed = transfers.result
    return Fetched(
        sorted(downloaded), sorted(present), sorted(differing), dict(sorted(failed.items()))
    )


def _base_url(source: Source, folder: Path, mirror: str | None) -> str:
    if not source.url:
        raise DataError(f"{source.name}: cannot be fetched; {source.by_hand} {folder}")
    if mirror is None:
        return source.url
    try:
        parts = urlsplit(mirror)
        is_web = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_web = False
    if not is_web or not mirror.isascii() or " " in mirror:
        raise DataError(
            f"the mirror {mirror!r} is no web address; give one like https://host/files"
        )
    return f"{mirror.rstrip('/')}/{source.url.removeprefix(_PHYSIONET)}"


class _Transfers:
    def __init__(self, base: str, root: Path, replace: bool) -> None:
        self._base, self._root, self._replace = base, root, replace
        self._opener = urllib.request.build_opener()
        self.result, self.received, self.stop = Fetched([], [], [], {}), 0, threading.Event()

    def listing(self) -> bytes:
        for pause in _PAUSES_S:
            self.stop.wait(pause)
            try:
                return b"".join(block for _, block in self._blocks(SUMS, 0))
            except _Refused as error:
                raise DataError(f"{self._base}{SUMS}: {error}; check the address") from error
            except _Interrupted as error:
                cause = error
        raise DataError(f"{self._base}{SUMS}: {cause}; check the connection, or give --mirror")

    def keep_listing(self, listing: bytes) -> None:
        target = self._root / SUMS
        if has_digest(target, hashlib.sha256(listing).hexdigest()):
            return
        if os.path.lexists(target) and not self._replace:
            self.result.differing.append(SUMS)
            return
        with atomic_path(target) as scratch:
            scratch.write_bytes(listing)
            _set_aside(target)

    def settle(self, name: str, digest: str) -> None:
        target = self._root / name
        if has_digest(target, digest):
            self.result.present.append(name)
            return
        if os.path.lexists(target) and not self._replace:
            self.result.differing.append(name)
            return
        # Named by its digest, so that the start of another version is never continued.
        part = target.with_name(f".{target.name}.{digest[:8]}.part")
        try:
            self._download(name, digest, part)
        except _Refused as error:
            self.result.failed[name] = str(error)
            if not _size(part):
                part.unlink(missing_ok=True)
        else:
            _set_aside(target)
            part.replace(target)
            self.result.downloaded.append(name)

    def _download(self, name: str, digest: str, part: Path) -> None:
        part.parent.mkdir(parents=True, exist_ok=True)
        # If what an earlier run left turns out to be wrong, start once more from nothing.
        for _ in range(2 if _size(part) else 1):
            self._complete(name, part)
            if has_digest(part, digest):
                return
            part.unlink()
        raise _Refused("its checksum is wrong")

    def _complete(self, name: str, part: Path) -> None:
        failures, furthest = 0, _size(part)
        while True:
            try:
                return self._append(name, part, _size(part))
            except _Interrupted as error:
                # A poor line that still makes headway is not given up on.
                failures = 0 if _size(part) > furthest else failures + 1
                furthest = max(furthest, _size(part))
                if failures == len(_PAUSES_S) or self.stop.wait(_PAUSES_S[failures]):
                    raise DataError(
                        f"{self._base}{name}: {error}; run the command again to go on from here"
                    ) from error

    def _append(self, name: str, part: Path, start: int) -> None:
        with part.open("ab") as file:
            for position, block in self._blocks(name, start):
                if position < file.tell():
                    file.truncate(position)
                    file.seek(position)
                file.write(block)
                self.received += len(block)
            file.flush()
            os.fsync(file.fileno())

    def _blocks(self, name: str, start: int) -> Iterator[tuple[int, bytes]]:
        """Each block with its position: from `start`, or from 0 if the server cannot resume."""
        headers = {"User-Agent": f"ecgjax/{__version__}"}
        headers |= {"Range": f"bytes={start}-"} if start else {}
        request = urllib.request.Request(self._base + quote(name), headers=headers)
        try:
            with self._opener.open(request, timeout=_TIMEOUT_S) as response:
                position = start if response.status == HTTPStatus.PARTIAL_CONTENT else 0
                while not self.stop.is_set() and (block := response.read1(_BLOCK)):
                    yield position, block
                    position += len(block)
                if response.length or self.stop.is_set():
                    raise _Interrupted("the connection was cut")
        except HTTPError as error:
            error.close()
            if start and error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                return
            is_passing = error.code >= 500 or error.code == HTTPStatus.TOO_MANY_REQUESTS
            kind = _Interrupted if is_passing else _Refused
            raise kind(f"the server answered {error.code}") from error
        except (OSError, HTTPException) as error:
            raise _Interrupted(one_line(getattr(error, "reason", error))) from error


def _size(file: Path) -> int:
    return file.stat().st_size if file.exists() else 0


def _set_aside(file: Path) -> None:
    if os.path.lexists(file):
        names = (f"{file.name}.replaced{n if n > 1 else ''}" for n in count(1))
        file.rename(next(p for p in map(file.with_name, names) if not os.path.lexists(p)))
