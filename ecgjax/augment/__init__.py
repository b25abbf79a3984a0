"""Augmentations: pure `(key, signal, labels) -> (signal, labels)` transforms of one example.

`signal` is `(time, lead)`. `labels` is `(time,)`, `(time, lead)` or None, and moves with it. Use
`jax.vmap` for a batch. A transform is a frozen dataclass, so it can be a recipe's field.

Generators make a new rhythm from a record's wave marks: `(key, signal, marks) -> Generated`.
"""

from ecgjax.augment.base import Compose, Transform
from ecgjax.augment.blocks import MobitzI, MobitzII, ThirdDegree, one_of
from ecgjax.augment.channels import Gain, Invert, SwapNeighbours, ZeroLeads
from ecgjax.augment.interference import DriftNoise, MainsNoise, MuscleNoise
from ecgjax.augment.marks import Generated, as_segments
from ecgjax.augment.noise import MainsHum, PacingArtefact, WhiteNoise, add_at_snr
from ecgjax.augment.permutation import CyclePermutation
from ecgjax.augment.timing import TimeReverse, TimeShift, TimeStretch

__all__ = [
    "Compose",
    "CyclePermutation",
    "DriftNoise",
    "Gain",
    "Generated",
    "Invert",
    "MainsHum",
    "MainsNoise",
    "MobitzI",
    "MobitzII",
    "MuscleNoise",
    "PacingArtefact",
    "SwapNeighbours",
    "ThirdDegree",
    "TimeReverse",
    "TimeShift",
    "TimeStretch",
    "Transform",
    "WhiteNoise",
    "ZeroLeads",
    "add_at_snr",
    "as_segments",
    "one_of",
]
