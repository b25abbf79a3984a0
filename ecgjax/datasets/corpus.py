"""Getting a data set: a public one by its name, or the user's own by its path.

A module of this package that defines `CORPUS` is a data set, under the module's name.
"""

import os
import pkgutil
from importlib import import_module
from pathlib import Path

from ecgjax import datasets
from ecgjax.datasets.base import Corpus
from ecgjax.datasets.entry import Entry, Marked
from ecgjax.datasets.folders import data_root, files_in, headers_in, lines_of
from ecgjax.datasets.own import own_corpus
from ecgjax.datasets.record_lists import subset
from ecgjax.datasets.splits import SPLITS, check_split, fixed_splits, share_of, split_of
from ecgjax.errors import DataError
from ecgjax.files import StrPath

__all__ = [
    "SPLITS",
    "Corpus",
    "Entry",
    "Marked",
    "check_split",
    "corpora",
    "data_root",
    "files_in",
    "fixed_splits",
    "get_corpus",
    "headers_in",
    "lines_of",
    "share_of",
    "split_of",
    "subset",
]


def corpora() -> dict[str, Corpus]:
    modules = [
        import_module(f"{datasets.__name__}.{module.name}")
        for module in pkgutil.iter_modules(datasets.__path__)
    ]
    return {module.CORPUS.name: module.CORPUS for module in modules if hasattr(module, "CORPUS")}


def get_corpus(name: StrPath) -> Corpus:
    """A public data set by its name, or the user's own by the path of its folder or label table."""
    known = corpora()
    if isinstance(name, str) and name in known:
        return known[name]
    path = Path(os.path.expanduser(name))  # noqa: PTH111  (Path's raises for an unknown user)
    if os.fspath(name) and os.path.exists(path):  # noqa: PTH110  (Path's raises for a long name)
        return own_corpus(path)
    raise DataError(
        f"no data set {os.fspath(name)!r}; choose from {', '.join(known)}, or give your own folder"
    )
