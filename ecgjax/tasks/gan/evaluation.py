"""Judging a GAN's samples by numbers, beside held-out blocks and plain noise."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import fft

from ecgjax.inference.model import Model
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.record import Record
from ecgjax.tasks.delineation.prediction import find_waves
from ecgjax.studies.rare_rhythms.gan_training import sample
from ecgjax.tasks.registry import model_for


def compare(models: Mapping[str, Model], split: str = "test", count: int = 64) -> pd.DataFrame:
    """A row per model. They are held against the first one's data, so they have to share it."""
    recipe = next(iter(models.values())).recipe
    training = recipe.blocks("train")
    samples = {
        f"blocks from {split} patients": recipe.blocks(split)[:count],
        "white noise": np.random.default_rng(0).standard_normal((count, recipe.length), np.float32),
        **{name: sample(model, count) for name, model in models.items()},
    }
    rows = [{"samples": name} | judge(x, training, recipe.fs) for name, x in samples.items()]
    return pd.DataFrame(rows)


def judge(samples: np.ndarray, training: np.ndarray, fs: float) -> dict[str, float]:
    """Means over `(sample, time)` strips, with limits from resampling them.

    Beats and P waves are the shipped delineator's. `diversity` is the distance to the nearest other
    sample, and `nearest_training` that to the nearest training strip: 0 is a copy.
    """
    delineator = model_for("delineation", None)
    found = [find_waves(delineator, Record(strip, fs))[0] for strip in samples]
    p, qrs = (np.array([len(waves.select(wave)) for waves in found]) for wave in ("P", "QRS"))
    among = distances(samples, samples) + np.diag(np.full(len(samples), np.inf))
    diversity, nearest = among.min(1), distances(samples, training).min(1)

    def statistics(rows: np.ndarray) -> dict[str, float]:
        return {
            "beats_per_min": 60 * fs * qrs[rows].mean() / samples.shape[1],
            "p_per_qrs": np.divide(p[rows].sum(), qrs[rows].sum()) if qrs[rows].any() else np.nan,
            "diversity": diversity[rows].mean(),
            "nearest_training": nearest[rows].mean(),
        }

    return {"n": len(samples)} | with_intervals(statistics, np.arange(len(samples)))


def distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """1 less the correlation of each pair of strips, at the best circular shift."""

    def spectra(x: np.ndarray) -> np.ndarray:
        x = x - x.mean(1, keepdims=True)
        return fft.rfft(x / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-12))

    others = spectra(second).conj()
    return np.stack([1 - fft.irfft(own * others, first.shape[1]).max(1) for own in spectra(first)])
