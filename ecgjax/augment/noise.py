"""Noise at a signal-to-noise ratio, and pacing artefacts. Defaults are from Hejč (2023)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from ecgjax.augment.base import Pair, Transform, uniform
from ecgjax.dsp.elementwise import root
from ecgjax.dsp.gaps import with_gaps_of

_BLOCK = 2**14
"""Samples over which float32 keeps a phase. A power of two, so that products with it are exact."""


def add_at_snr(
    signal: Float[Array, "time lead"], noise: Float[Array, "time lead"], snr_db: Array | float
) -> Float[Array, "time lead"]:
    """Add `noise`, scaled so that each lead's variance is `snr_db` above the noise's."""
    # A lead that is all gap has no variance, and its NaN would reach the noise's gradient.
    scale = root(jnp.nan_to_num(jnp.nanvar(signal, 0))) / jnp.maximum(root(noise.var(0)), 1e-12)
    return with_gaps_of(signal, signal + noise * scale * 10 ** (-snr_db / 20))


@dataclass(frozen=True, kw_only=True)
class WhiteNoise(Transform):
    """Gaussian noise."""

    probability: float = 0.1
    snr_db: tuple[float, float] = (0.0, 20.0)
    per_lead = True

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        noise_key, level_key = jax.random.split(key)
        snr_db = uniform(level_key, self.snr_db, signal.shape[-1:])
        return add_at_snr(signal, jax.random.normal(noise_key, signal.shape), snr_db), labels


def _in_blocks(size: int, per_block: Array, period: Array | float) -> tuple[Array, Array]:
    """Each sample's number within its block, and the phase at which that block starts.

    Counted from the signal's start, a phase would outgrow float32's digits within minutes.
    """
    starts = jnp.arange(-(-size // _BLOCK)) * (per_block % period) % period
    return jnp.arange(size) % _BLOCK, jnp.repeat(starts, min(size, _BLOCK))[:size]


def mains_wave(key: Array, shape: tuple[int, ...], fs: float) -> Float[Array, "time lead"]:
    """A unit sine at 50 or 60 Hz ± 0.2, with a random phase in each lead."""
    grid_key, drift_key, phase_key = jax.random.split(key, 3)
    hertz = 50 + 10 * jax.random.bernoulli(grid_key) + uniform(drift_key, (-0.2, 0.2))
    samples, start = _in_blocks(shape[0], _BLOCK * (hertz / fs), 1.0)
    phase = start[:, None] + uniform(phase_key, (0, 1), shape[1:])
    cycles = samples[:, None] * (hertz / fs) + phase
    return jnp.sin(2 * jnp.pi * cycles)


@dataclass(frozen=True, kw_only=True)
class MainsHum(Transform):
    """Mains interference."""

    fs: float
    probability: float = 0.1
    snr_db: tuple[float, float] = (0.0, 20.0)
    per_lead = True

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        wave_key, level_key = jax.random.split(key)
        snr_db = uniform(level_key, self.snr_db, signal.shape[-1:])
        return add_at_snr(signal, mains_wave(wave_key, signal.shape, self.fs), snr_db), labels


@dataclass(frozen=True, kw_only=True)
class PacingArtefact(Transform):
    """A train of square pulses, each with an opposite exponential tail, in all leads at once."""

    fs: float
    probability: float = 0.1
    pulse_s: tuple[float, float] = (0.002, 0.020)
    decay_s: tuple[float, float] = (0.005, 0.030)
    cycle_s: tuple[float, float] = (0.2, 2.0)
    amplitude_mv: tuple[float, float] = (0.5, 5.0)

    def apply(self, key: Array, signal: Float[Array, "time lead"], labels: PyTree) -> Pair:
        keys = jax.random.split(key, 6)
        pulse = jnp.maximum(uniform(keys[0], self.pulse_s), 1 / self.fs)
        decay, cycle = uniform(keys[1], self.decay_s), uniform(keys[2], self.cycle_s)
        samples, start = _in_blocks(len(signal), jnp.float32(_BLOCK / self.fs), cycle)
        since = (samples / self.fs + (start + uniform(keys[3], (0, cycle)))) % cycle
        shape = jnp.where(since < pulse, 1, -0.3 * jnp.exp(-(since - pulse) / decay))
        leads = signal.shape[-1:]
        height = uniform(keys[4], self.amplitude_mv, leads) * jax.random.rademacher(keys[5], leads)
        return signal + shape[:, None] * height, labels
