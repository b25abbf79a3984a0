"""Which records of a batch are done, so that a second run, or another host, need not redo them."""

import contextlib
import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ecgjax.files import package_digest, shipped

FORMAT_VERSION = 1


class Journal:
    """A line for each finished record, in `DIR/.ecgjax`. Losing it costs only time.

    A record is done if its files, the settings, the software and its results are all unchanged.
    """

    def __init__(self, out: Path, command: str, settings: object, shard: int) -> None:
        self._out, self._file = out, out / ".ecgjax" / f"{command}.{shard}.jsonl"
        weights = _stamps(sorted(shipped("weights").glob("*.npz")))
        self._settings, self._pattern = (settings, weights, package_digest()), f"{command}.*.jsonl"
        self._entries: dict[str, Any] = {}
        self.refresh()

    def refresh(self) -> None:
        """Take in what other processes have finished."""
        for file in self._file.parent.glob(self._pattern):
            for line in file.read_bytes().splitlines():
                # A process that was killed may have left half a line.
                with contextlib.suppress(ValueError, KeyError, TypeError):
                    if (entry := json.loads(line))["version"] == FORMAT_VERSION:
                        self._entries.setdefault(entry["key"], []).append(entry)

    def key(self, name: str, inputs: Iterable[Path]) -> str:
        identity = name, _stamps(file.resolve() for file in inputs), self._settings
        return hashlib.sha256(repr(identity).encode()).hexdigest()[:24]

    def rows(self, key: str) -> dict[str, Any] | None:
        """What the record gave for the batch's tables; None if it is not done."""
        for entry in self._entries.get(key, ()):
            if all(_stamp(self._out / name) == stamp for name, stamp in entry["results"].items()):
                return entry["rows"]
        return None

    def add(self, key: str, results: Iterable[Path], rows: dict[str, Any]) -> None:
        stamps = {file.name: _stamp(file) for file in results if file.exists()}
        entry = {"version": FORMAT_VERSION, "key": key, "results": stamps, "rows": rows}
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with self._file.open("a", encoding="utf-8") as file:
            file.write(f"\n{json.dumps(entry)}")


def _stamp(file: Path) -> list[int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return [status.st_size, status.st_mtime_ns]


def _stamps(files: Iterable[Path]) -> list[object]:
    return [(str(file), _stamp(file)) for file in files]
