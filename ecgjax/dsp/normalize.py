"""Removing offset and gain."""

import jax
import jax.numpy as jnp
import numpy as np

from ecgjax.dsp.types import Signal, SignalLike

BLOCK = 16
"""`local_standardize` gives the same values wherever a signal is cut at a multiple of this."""

# Variation under this share of a lead's level is float32 rounding, and the lead is flat.
_ROUNDING = 1e-6


@jax.jit
def standardize(signal: SignalLike) -> Signal:
    """Give each lead mean 0 and SD 1. A flat lead becomes zeros."""
    x = jnp.asarray(signal, jnp.float32)
    mean = jnp.nanmean(x, -2, keepdims=True)
    return _scaled(x - mean, jnp.nanstd(x, -2, keepdims=True), mean)


@jax.jit(static_argnames=("baseline", "scale"))
def local_standardize(signal: SignalLike, baseline: int, scale: int) -> Signal:
    """Subtract a running mean, then divide by a running RMS.

    They are Hann-weighted over `baseline` and `scale` samples. Unlike `standardize`, a sample
    depends on its surroundings alone, so a long recording can be done in pieces.
    """
    x = jnp.asarray(signal, jnp.float32)
    level = _running_mean(x, baseline)
    centred = x - level
    return _scaled(centred, jnp.sqrt(_running_mean(centred**2, scale)), level)


def local_standardize_reach(baseline: int, scale: int) -> int:
    """How many samples to either side can change a value of `local_standardize`."""
    return (baseline + scale) // 2 + 4 * BLOCK


def _scaled(centred: jax.Array, spread: jax.Array, level: jax.Array) -> jax.Array:
    varies = spread > _ROUNDING * jnp.abs(level) + 1e-12
    return centred * jnp.where(varies, 1 / jnp.where(varies, spread, 1), 0)


def _running_mean(x: jax.Array, window: int) -> jax.Array:
    """Computed on sums of blocks and interpolated, which is far cheaper than at every sample."""
    *batch, n, leads = x.shape
    unpadded = [(0, 0)] * len(batch)
    padded = jnp.pad(x, [*unpadded, (0, -n % BLOCK), (0, 0)], constant_values=jnp.nan)
    blocks = padded.reshape(*batch, -1, BLOCK, leads)
    known = jnp.isfinite(blocks)
    sums = jnp.stack([jnp.where(known, blocks, 0).sum(-2), known.sum(-2, dtype=x.dtype)])

    half = max(1, window // (2 * BLOCK))
    taps = np.hanning(2 * half + 3)[1:-1].astype(np.float32)
    rows = jnp.moveaxis(sums, -2, -1)
    smooth = jax.vmap(lambda row: jnp.convolve(row, taps, precision="highest"))(
        rows.reshape(-1, rows.shape[-1])
    )
    # One block beyond each end, for the interpolation.
    smooth = smooth[:, half - 1 : half + 1 + rows.shape[-1]].reshape(*rows.shape[:-1], -1)
    total, count = jnp.moveaxis(smooth, -1, -2)
    means = (total / jnp.maximum(count, 1e-6))[..., None, :]

    position = ((np.arange(BLOCK, dtype=np.float32) + 0.5) / BLOCK - 0.5)[:, None]
    before, own, after = means[..., :-2, :, :], means[..., 1:-1, :, :], means[..., 2:, :, :]
    spread = own + np.maximum(-position, 0) * (before - own) + np.maximum(position, 0) * (after - own)
    return spread.reshape(*batch, -1, leads)[..., :n, :]
