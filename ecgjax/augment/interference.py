"""Mains, drift and muscle noise as Šandová (2022) defines them."""

import math
from abc import abstractmethod
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PyTree

from ecgjax.augment.base import Pair, Transform, uniform
from ecgjax.augment.noise import mains_wave
from ecgjax.dsp.filters import butterworth
from ecgjax.dsp.gaps import with_gaps_of
from ecgjax.dsp.wavelets import remove_drift
from ecgjax.errors import InputError
from ecgjax.record import checked_rate

MUSCLE_BANDS_HZ = ((30, 60), (40, 100), (60, 120), (50, 150))
_MUSCLE_BURST_S = 0.5


@dataclass(frozen=True, kw_only=True)
class Interference(Transform):
    """Noise whose peak is a `share` of the drift-free signal's, drawn for each lead."""

    fs: float
    share: tuple[float, float]

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_rate(self.fs)
        if not 0 <= self.share[0] <= self.share[1]:
            raise InputError(f"a share of {self.share}; give the lowest and the highest, from 0 up")

    @abstractmethod
    def draw(self, key: Array, shape: tuple[int, ...]) -> Float[Array, "time lead"]:
        """The noise for a signal whose peak is 1."""

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        peak = jnp.nanmax(jnp.abs(remove_drift(signal, self.fs)), 0)
        return with_gaps_of(signal, signal + peak * self.draw(key, signal.shape)), labels


@dataclass(frozen=True, kw_only=True)
class MainsNoise(Interference):
    """A sine at 50 or 60 Hz ± 0.2. Under a rate of 121 Hz it may alias, as in a real converter."""

    share: tuple[float, float] = (0.05, 0.15)

    def draw(self, key: Array, shape: tuple[int, ...]) -> Float[Array, "time lead"]:
        wave_key, level_key = jax.random.split(key)
        return mains_wave(wave_key, shape, self.fs) * uniform(level_key, self.share, shape[1:])


@dataclass(frozen=True, kw_only=True)
class DriftNoise(Interference):
    """White noise through a Butterworth low-pass of order 4 at 1 Hz."""

    share: tuple[float, float] = (0.05, 0.10)

    def draw(self, key: Array, shape: tuple[int, ...]) -> Float[Array, "time lead"]:
        from scipy.fft import next_fast_len
        from scipy.signal import sosfreqz

        noise_key, level_key = jax.random.split(key)
        # Longer than the signal, or its end would lead back to its start.
        size = next_fast_len(shape[0] + round(2 * self.fs), real=True)
        hertz = np.fft.rfftfreq(size, 1 / self.fs)
        # Above 20 Hz the filter passes less than float32 resolves, so nothing is drawn there.
        _, response = sosfreqz(butterworth(self.fs, high=1.0), hertz[hertz < 20], fs=self.fs)
        noise = _shaped(noise_key, jnp.tile(np.abs(response), (shape[1], 1)), size)[:, : shape[0]]
        return _unit_peak(noise).T * uniform(level_key, self.share, shape[1:])


@dataclass(frozen=True, kw_only=True)
class MuscleNoise(Interference):
    """White noise shaped by `muscle_power`, with its band and its height drawn for each 0.5 s."""

    share: tuple[float, float] = (0.0, 0.10)

    def draw(self, key: Array, shape: tuple[int, ...]) -> Float[Array, "time lead"]:
        noise_key, band_key, level_key = jax.random.split(key, 3)
        size = max(2, round(_MUSCLE_BURST_S * self.fs))
        bursts = (shape[1], math.ceil(shape[0] / size))
        hertz = np.fft.rfftfreq(size, 1 / self.fs)
        gains = jnp.asarray(np.sqrt([muscle_power(hertz, *band) for band in MUSCLE_BANDS_HZ]))
        noise = _shaped(noise_key, gains[jax.random.randint(band_key, bursts, 0, len(gains))], size)
        noise = _unit_peak(noise) * uniform(level_key, self.share, (*bursts, 1))
        return noise.reshape(shape[1], -1)[:, : shape[0]].T


def muscle_power(hertz: np.ndarray, low: float, high: float) -> np.ndarray:
    """The spectrum of surface EMG: fh⁴ f² / ((f² + fl²)(f² + fh²)²)."""
    return high**4 * hertz**2 / ((hertz**2 + low**2) * (hertz**2 + high**2) ** 2)


def _shaped(key: Array, gains: Array, size: int) -> Array:
    """Gaussian noise along the last axis. White noise's spectrum is white, so that is drawn."""
    return jnp.fft.irfft(gains * jax.random.normal(key, gains.shape, jnp.complex64), size)


def _unit_peak(noise: Array) -> Array:
    return noise / jnp.maximum(jnp.abs(noise).max(-1, keepdims=True), 1e-20)
