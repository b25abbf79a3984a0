"""Noting whose records a piece of code asks for, so that a recipe need not say so itself."""

import hashlib
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import Any, ParamSpec, TypeVar

from ecgjax.datasets.entry import Entry
from ecgjax.datasets.folders import data_root
from ecgjax.datasets.record_lists import is_subset, record_list

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_NOISE_ONLY = "nstdb/"
_open_usages: ContextVar[tuple["Usage", ...]] = ContextVar("open_usages", default=())


class Usage:
    """Whose records were asked for within a `noting` block."""

    def __init__(self) -> None:
        self.noted: set[tuple[str, str]] = set()
        """Pairs of a person and a split."""

    def people(self, split: str) -> frozenset[str]:
        """Those of one split, under names that may be published."""
        people = {person for person, own_split in self.noted if own_split == split}
        return frozenset(_publishable(p) for p in people if not p.startswith(_NOISE_ONLY))


@contextmanager
def noting() -> Iterator[Usage]:
    """Note the people whose records `Corpus.entries` and `cache.prepare` give in this block."""
    usage = Usage()
    token = _open_usages.set((*_open_usages.get(), usage))
    try:
        yield usage
    finally:
        _open_usages.reset(token)


def note(entries: Iterable[Entry]) -> None:
    _note({(entry.person, entry.split) for entry in entries})


def _note(pairs: set[tuple[str, str]]) -> None:
    for usage in _open_usages.get():
        usage.noted |= pairs


def remembered(
    most: int,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """`functools.lru_cache` for a function that reads data sets, keeping `most` results.

    A kept result still notes the people that it was made from, and it is made anew for another
    `ECGJAX_DATA` or for the subset.
    """

    def decorate(read: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        @lru_cache(maxsize=most)
        def kept(_selection: Hashable, /, *args: Any, **kwargs: Any) -> tuple[_Result, Usage]:
            with noting() as usage:
                return read(*args, **kwargs), usage

        @wraps(read)
        def recall(*args: Any, **kwargs: Any) -> _Result:
            result, usage = kept((data_root(), is_subset()), *args, **kwargs)
            _note(usage.noted)
            return result

        return recall

    return decorate


def _publishable(person: str) -> str:
    """A person of a listed public set keeps their name; any other name is hashed."""
    home, _, _ = person.partition("/")
    if record_list(home):
        return person
    return f"{home}/{hashlib.sha256(person.encode()).hexdigest()[:16]}"
