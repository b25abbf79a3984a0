"""Bootstrap intervals. Patients are what is resampled, as one patient's beats are alike."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike


def with_intervals(
    statistics: Callable[..., Mapping[str, float]],
    patients: "ArrayLike",
    names: tuple[str, ...] | None = None,
    resamples: int = 1000,
) -> dict[str, float]:
    """`statistics(rows)` on all rows, with 95 % percentile limits as `NAME_low` and `NAME_high`.

    `patients` names each row's patient. `names` are the statistics that get limits; all by default.
    A resample in which a statistic is NaN is left out, and one patient gives no limits.

    >>> values = np.array([1.0, 2.0, 3.0])
    >>> with_intervals(lambda rows: {"mean": values[rows].mean()}, ["a", "b", "c"])
    {'mean': 2.0, 'mean_low': 1.0, 'mean_high': 3.0}
    """
    distinct, patient_of = np.unique(np.asarray(patients), return_inverse=True)
    rows, count = np.arange(len(patient_of)), len(distinct)
    rng = np.random.default_rng(0)
    with np.errstate(divide="ignore", invalid="ignore"):
        whole = statistics(rows)
        draws = [
            statistics(
                np.repeat(
                    rows, np.bincount(rng.integers(count, size=count), minlength=count)[patient_of]
                )
            )
            for _ in range(resamples if count > 1 else 0)
        ]
    result = {}
    for name, value in whole.items():
        result[name] = float(value)
        if names is None or name in names:
            values = [draw[name] for draw in draws if np.isfinite(draw[name])]
            low, high = np.percentile(values, [2.5, 97.5]) if values else (np.nan, np.nan)
            result |= {f"{name}_low": float(low), f"{name}_high": float(high)}
    return result


def with_seed_intervals(
    statistics: Callable[[np.ndarray, np.ndarray], Mapping[str, float]],
    seeds: int,
    patients: "ArrayLike",
    resamples: int = 1000,
) -> dict[str, float]:
    """`with_intervals` for `statistics(seeds, rows)`: the training seeds are resampled too."""
    # The first call is on all the data, and has each seed once.
    drawn = iter(
        [np.arange(seeds), *np.random.default_rng(1).integers(seeds, size=(resamples, seeds))]
    )
    return with_intervals(lambda rows: statistics(next(drawn), rows), patients, None, resamples)
