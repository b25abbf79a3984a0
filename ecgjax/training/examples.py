"""Examples, and the order in which training draws them."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

Example = dict[str, np.ndarray]

_AHEAD = 3


class Examples(NamedTuple):
    """`size` examples of one shape, fetched one at a time so that they need not be in memory."""

    size: int
    get: Callable[[int, np.random.Generator], Example]
    """Any choice, such as where to cut a window, has to come from the generator."""

    @classmethod
    def of_arrays(cls, **arrays: np.ndarray) -> "Examples":
        size = len(next(iter(arrays.values())))
        return cls(size, lambda index, _: {name: rows[index] for name, rows in arrays.items()})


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

    def get(_: int, rng: np.random.Generator) -> Example:
        examples = parts[rng.choice(len(parts), p=weights / weights.sum())][0]
        return examples.get(int(rng.integers(examples.size)), rng)

    return Examples(size if parts else 0, get)


def training_batch(
    examples: Examples, seed: int, step: int, size: int, places: Sequence[int] | None = None
) -> Example:
    """A function of the seed and the step alone, which is what lets a run resume exactly.

    `places` are the rows to load, where other processes load the rest.
    """
    rows = []
    for position in (step * size + place for place in places or range(size)):
        sweep, place = divmod(position, examples.size)
        index = int(_shuffled(examples.size, seed, sweep)[place])
        rows.append(examples.get(index, np.random.default_rng([seed, 1, position])))
    return _stacked(rows)


def evaluation_batches(
    examples: Examples, size: int, places: Sequence[int] | None = None
) -> Iterator[tuple[Example, np.ndarray]]:
    """Every example once, always the same. The last batch is padded; the mask tells how far."""
    for start in range(0, examples.size, size):
        indices = start + np.array(places or range(size))
        loaded = indices.clip(max=examples.size - 1).tolist()
        rows = {i: examples.get(i, np.random.default_rng(i)) for i in dict.fromkeys(loaded)}
        yield _stacked([rows[index] for index in loaded]), indices < examples.size


def loaded_ahead(load: Callable[[int], Example], steps: range) -> Iterator[tuple[int, Example]]:
    """A thread loads the next batches while the devices work on this one."""
    with ThreadPoolExecutor(1) as pool:
        waiting = deque(pool.submit(load, step) for step in steps[:_AHEAD])
        for step in steps:
            if step + _AHEAD < steps.stop:
                waiting.append(pool.submit(load, step + _AHEAD))
            yield step, waiting.popleft().result()


@lru_cache(maxsize=4)
def _shuffled(size: int, seed: int, sweep: int) -> np.ndarray:
    return np.random.default_rng([seed, 0, sweep]).permutation(size)


def _stacked(rows: list[Example]) -> Example:
    return {name: np.stack([row[name] for row in rows]) for name in rows[0]}
