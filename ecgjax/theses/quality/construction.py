"""Graded examples made from clean ECG and noise. The grades are constructed, not a reader's.

A segment gets grade 3 where the noise makes the delineator lose or invent a beat, and grade 2 where
it loses, invents or moves a P or T wave. The delineator reads through noise that a person cannot,
so a grade is also at least what the noise's height beside the QRS implies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import expit

from ecgjax.inference.chunking import predict_rows
from ecgjax.inference.model import Model
from ecgjax.metrics.matching import match_events
from ecgjax.pipeline.wave_decoding import decode
from ecgjax.pipeline.waves import predictor
from ecgjax.recipes.artefacts import (
    FS,
    artefact,
    break_lead,
    high_passed,
    noise_height,
    running_height,
)
from ecgjax.recipes.noise import NoiseBank
from ecgjax.segments import Segments

# Noise from peak to peak, as a share of the QRS: about a P wave's height, and about the QRS's own.
_HIDES_WAVES, _HIDES_BEATS = 0.2, 0.9
_TOO_FAINT_TO_BLAME = 0.08
_ROUGHEST_CLEAN, _ROUGHEST_ARRHYTHMIC = 0.05, 0.08
_STRIP_SPACING_S = 100.0
LEVELS_OF_GRADE = np.array([[np.nan, np.nan], [0, 0], [1, 0], [1, 1]], np.float32)
"""Whether a grade is at least 2, and 3. Grade 0 is none."""


class Strips(NamedTuple):
    signal: np.ndarray
    """`(strip, time)` in mV."""
    levels: np.ndarray
    """`(strip, time, 2)`: from 0 to 1, how surely the grade is at least 2, and 3."""
    patient: np.ndarray


def construct(
    clean: np.ndarray,
    patients: Sequence[str],
    noises: NoiseBank,
    recorded: np.ndarray,
    delineator: Model,
    rng: np.random.Generator,
    copies: int = 3,
    arrhythmic: int = 0,
) -> Strips:
    """`copies` noisy versions of each strip that is clean enough. `recorded` is noise.

    The first `arrhythmic` strips are of rhythms that the delineator does not know, so the noise's
    height alone grades them. Some have long pauses, so a lead then comes off with a jolt.
    """
    is_known, pauses = np.arange(len(clean)) >= arrhythmic, arrhythmic > 0
    passed = high_passed(clean, low=1.0)
    height = _qrs_height(passed, 0.75 if pauses else 0.5)
    roughness = np.percentile(running_height(high_passed(clean, low=25.0), 15), 40, axis=1) / (
        height + 1e-9
    )
    keep = (height > 1e-3) & (roughness < np.where(is_known, _ROUGHEST_CLEAN, _ROUGHEST_ARRHYTHMIC))
    clean, height, roughness = clean[keep], height[keep], roughness[keep]
    reference = _waves(delineator, clean)
    signals, levels = [], []
    for _ in range(copies):
        noise = np.stack([artefact(rng, noises, recorded) for _ in clean]) * height[:, None]
        noisy = clean + noise
        spread = noise_height(noise)
        ratio = np.hypot(spread / height[:, None], 1.5 * roughness[:, None])
        level = expit(4 * np.log((ratio[..., None] + 1e-6) / [_HIDES_WAVES, _HIDES_BEATS]))
        damaged = _damage(reference, _waves(delineator, noisy), noisy.shape)
        blamed = ratio[..., None] > [_TOO_FAINT_TO_BLAME, _HIDES_WAVES]
        level = np.maximum(level, damaged & blamed & is_known[keep, None, None])
        for row in range(len(noisy)):
            break_lead(rng, noisy[row], level[row], height[row], noises, pauses)
        level[..., 0] = level.max(-1)
        signals.append(noisy.astype(np.float32))
        levels.append(level.astype(np.float16))
    return Strips(
        np.concatenate(signals), np.concatenate(levels), np.tile(np.array(patients)[keep], copies)
    )


def _qrs_height(strips: np.ndarray, share: float) -> np.ndarray:
    return np.quantile(
        running_height(strips, 35).reshape(len(strips), 5, -1).max(-1), share, axis=1
    )


def _waves(delineator: Model, strips: np.ndarray) -> Segments:
    """The waves of all strips on one time axis, far apart."""
    predict, parts = predictor(delineator), []
    for first in range(0, len(strips), 256):
        batch = strips[first : first + 256].astype(np.float32)
        probabilities = predict_rows(predict, batch[..., None], 8)[:, :, 0]
        waves, row = decode(probabilities.swapaxes(0, 1), batch.T, FS)
        shift = (first + row) * _STRIP_SPACING_S
        parts.append(
            Segments(waves.label, waves.onset + shift, waves.offset + shift, waves.peak + shift)
        )
    return Segments.concatenate(parts)


def _damage(clean: Segments, noisy: Segments, shape: tuple[int, ...]) -> np.ndarray:
    """`(strip, time, 2)`: around the P and T waves, and the beats, on which the two disagree."""
    damaged = np.zeros((*shape, 2), bool)
    for wave, level, tolerance in (("P", 0, 0.03), ("T", 0, 0.04), ("QRS", 1, 0.1)):
        before, after = clean.select(wave).middle, noisy.select(wave).middle
        pairs = match_events(before, after, tolerance)
        times = np.r_[np.delete(before, pairs.reference), np.delete(after, pairs.predicted)]
        rows, seconds = np.divmod(times + 1, _STRIP_SPACING_S)
        samples = np.rint((seconds - 1) * FS).astype(int)
        # A wave cut by the strip's end comes and goes whatever the noise.
        inside = (samples > 50) & (samples < shape[1] - 50)
        damaged[rows[inside].astype(int), samples[inside], level] = True
    return ndimage.maximum_filter1d(damaged, round(0.5 * FS), axis=1)
