"""Examples, and the order in which training draws them."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ecgjax.errors import InputError

Example = dict[str, np.ndarray]


class Examples(NamedTuple):
    """`size` examples of one shape, fetched one at a time so that they need not be in memory."""

    size: int
    get: Callable[[int, np.random.Generator], Example]
    """Any choice, such as where to cut a window, has to come from the generator."""

    @classmethod
    def of_arrays(cls, **arrays: np.ndarray) -> "Examples":
        size = len(next(iter(arrays.values())))
        return cls(size, _Rows(arrays))


@dataclass(frozen=True, eq=False)
class _Rows:
    """Examples that are made already, so that a batch of them needs no call for each."""

    arrays: dict[str, np.ndarray]

    def __call__(self, index: Any, _: Any = None) -> Example:
        return {name: rows[index] for name, rows in self.arrays.items()}


class TrainingData(NamedTuple):
    train: Examples
    val: Examples
    sources: dict[str, str]
    """A fingerprint or description for each data set. A run does not resume if one has changed."""
    frozen: dict[str, Any] | None = None
    """Arrays that the examples were made with, such as an encoder's. The model keeps them."""


def concatenated(parts: Sequence[Examples]) -> Examples:
    starts = np.cumsum([0, *(part.size for part in parts)])

    def get(index: int, rng: np.random.Generator) -> Example:
        part = int(np.searchsorted(starts, index, "right")) - 1
        return parts[part].get(index - int(starts[part]), rng)

    return Examples(int(starts[-1]), get)


def mixture(parts: Sequence[tuple[Examples, float]], size: int) -> Examples:
    """Each example comes from a part chosen by weight, and is any one of that part's."""
    parts = [(examples, weight) for examples, weight in parts if examples.size and weight]
    weights = np.array([weight for _, weight in parts], float)
    # The draw of `rng.choice`, without its checks of the weights for every example.
    summed = np.cumsum(weights / weights.sum())
    bounds = (summed / summed[-1:]).tolist()

    def get(_: int, rng: np.random.Generator) -> Example:
        examples = parts[bisect_right(bounds, rng.random())][0]
        return examples.get(int(rng.integers(examples.size)), rng)

    return Examples(size if parts else 0, get)


def training_batch(
    examples: Examples, seed: int, step: int, size: int, places: Sequence[int] | None = None
) -> Example:
    """A function of the seed and the step alone, which is what lets a run resume exactly.

    `places` are the rows to load, where other processes load the rest.
    """
    positions = [step * size + place for place in places or range(size)]
    sweeps = (divmod(position, examples.size) for position in positions)
    indices = [int(_shuffled(examples.size, seed, sweep)[place]) for sweep, place in sweeps]
    return _fetched(examples, indices, [(seed, 1, position) for position in positions])


def evaluation_batches(
    examples: Examples, size: int, places: Sequence[int] | None = None
) -> Iterator[tuple[Example, np.ndarray]]:
    """Every example once, always the same. The last batch is padded; the mask tells how far."""
    for start in range(0, examples.size, size):
        yield evaluation_batch(examples, start, size, places)


def evaluation_batch(
    examples: Examples, start: int, size: int, places: Sequence[int] | None = None
) -> tuple[Example, np.ndarray]:
    indices = start + np.array(places or range(size))
    loaded = indices.clip(max=examples.size - 1).tolist()
    return _fetched(examples, loaded, [(index,) for index in loaded]), indices < examples.size


@lru_cache(maxsize=4)
def _shuffled(size: int, seed: int, sweep: int) -> np.ndarray:
    return np.random.default_rng([seed, 0, sweep]).permutation(size)


def _fetched(examples: Examples, indices: list[int], seeds: list[tuple[int, ...]]) -> Example:
    """Each example is made with a generator of its own, and only once if it is repeated."""
    get = examples.get
    if isinstance(get, _Rows) and all(isinstance(x, np.ndarray) for x in get.arrays.values()):
        return get(indices)
    batch: Example = {}
    for row, (index, seed) in enumerate(zip(indices, seeds, strict=True)):
        if row == 0 or seed != seeds[row - 1]:
            example = get(index, _generator(seed))
        # Copied at once, so that the next example finds this one's memory free and in the cache.
        for name in batch or list(example):
            value = np.asarray(example[name])
            if row == 0:
                batch[name] = np.empty((len(indices), *value.shape), value.dtype)
            elif value.dtype != batch[name].dtype:
                batch[name] = _widened(batch[name], row, value.dtype)
            if value.shape != batch[name].shape[1:]:
                raise InputError(
                    f"an example's {name!r} has the shape {value.shape}, and another's "
                    f"{batch[name].shape[1:]}; cut or pad all examples to one shape"
                )
            batch[name][row] = value
    return batch


def _widened(rows: np.ndarray, filled: int, dtype: np.dtype) -> np.ndarray:
    if np.can_cast(dtype, rows.dtype):
        return rows
    wider = np.empty(rows.shape, np.result_type(rows.dtype, dtype))
    wider[:filled] = rows[:filled]
    return wider


def _generator(seed: tuple[int, ...]) -> np.random.Generator:
    """`np.random.default_rng(seed)`, in half its time."""
    words = np.array(seed, np.uint32) if max(seed) < 2**32 else seed
    return np.random.Generator(np.random.PCG64(words))
