"""The median-plateau schedule of Hejč (2023), with its two rules for stopping."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecgjax.errors import InputError


@dataclass(frozen=True)
class Plateau:
    """The thesis leaves the median's length open. Scores are such that higher is better."""

    warmup_epochs: int = 8
    window: int = 5
    """How many epochs at one rate the median is taken of."""
    least_gain: float = 0.01
    factor: float = 0.1
    cuts: int = 3
    final_gain: float = 0.005
    """After the last cut, training stops once an epoch gains less than this."""
    largest_gap: float = 0.1
    """It also stops if the training score is this far ahead of the validation score."""

    def __post_init__(self) -> None:
        if self.warmup_epochs < 0 or self.window < 1 or not 0 < self.factor <= 1:
            raise InputError("give warmup_epochs from 0, a window from 1, and a factor of 0 to 1")

    def pace_by(self, history: Sequence[Mapping[str, float]], error: str) -> float:
        """`pace` from a metrics log, in which `error` is 1 less the score."""
        train, val = ([1 - row[f"{side}_{error}"] for row in history] for side in ("train", "val"))
        return self.pace(train, val)

    def pace(self, train: Sequence[float], val: Sequence[float]) -> float:
        """The next epoch's share of the learning rate, from the scores so far; 0 to stop.

        >>> Plateau(warmup_epochs=0, window=2).pace([0.5] * 3, [0.5] * 3)
        0.1
        """
        if len(val) < self.warmup_epochs:
            return (len(val) + 1) / (self.warmup_epochs + 1)
        cuts, since = 0, self.warmup_epochs
        for epoch in range(self.warmup_epochs, len(val)):
            if train[epoch] - val[epoch] > self.largest_gap:
                return 0.0
            if epoch - since >= self.window:
                gain = val[epoch] - np.median(val[epoch - self.window : epoch])
                if cuts == self.cuts and gain < self.final_gain:
                    return 0.0
                if cuts < self.cuts and gain < self.least_gain:
                    cuts, since = cuts + 1, epoch + 1
        return self.factor**cuts
