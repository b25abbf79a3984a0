"""Synthetic signals whose labels are exact."""

from ecgjax.simulate.recomposition import recompose
from ecgjax.simulate.rhythms import RHYTHMS
from ecgjax.simulate.surface import simulate_ecg

__all__ = ["RHYTHMS", "recompose", "simulate_ecg"]
