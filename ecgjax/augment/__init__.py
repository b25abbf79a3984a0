"""Augmentations: pure `(key, signal, labels) -> (signal, labels)` transforms of one example.

`signal` is `(time, lead)`. `labels` is `(time,)`, `(time, lead)` or None, and moves with it. Use
`jax.vmap` for a batch. A transform is a frozen dataclass, so it can be a recipe's field.
"""

from ecgjax.augment.base import Compose, Transform
from ecgjax.augment.channels import Gain, Invert, SwapNeighbours, ZeroLeads
from ecgjax.augment.noise import MainsHum, PacingArtefact, WhiteNoise, add_at_snr
from ecgjax.augment.timing import TimeReverse, TimeShift, TimeStretch

__all__ = [
    "Compose",
    "Gain",
    "Invert",
    "MainsHum",
    "PacingArtefact",
    "SwapNeighbours",
    "TimeReverse",
    "TimeShift",
    "TimeStretch",
    "Transform",
    "WhiteNoise",
    "ZeroLeads",
    "add_at_snr",
]
