"""How each beat's shape compares with those of the beats around it.

What is ventricular in one patient is normal in another, so a technician judges a beat against the
patient's usual one. These features do the same.
"""

import numpy as np

from ecgjax.dsp.sequences import means_between
from ecgjax.inference.sequences import Features
from ecgjax.record import Recording, padded_samples

_BLOCK_S, _CONTEXT_S = 150.0, 45.0
_STEP_S = 0.008
# Times from the middle of a QRS complex.
_QRS_S = np.arange(-10, 14) * _STEP_S
_P_S = np.arange(-34, -7, 2) * _STEP_S
_T_S = np.arange(14, 42, 3) * _STEP_S
_ALIKE = 0.88
_MOST_LEADS = 12


def shape_features(
    recording: Recording, middles: np.ndarray, normal: np.ndarray, shared: np.ndarray
) -> Features:
    """`normal` is each beat's chance of being conducted normally, as far as is known.

    `shared` is `(beat, n)`; its mean over the beats of like shape is among the features.
    """
    blocks = []
    for block in np.unique(middles // _BLOCK_S) * _BLOCK_S:
        limits = block + np.array([-_CONTEXT_S, 0, _BLOCK_S, _BLOCK_S + _CONTEXT_S])
        first, own_first, own_last, last = np.searchsorted(middles, limits)
        rows = slice(first, last)
        compared = _compared(recording, middles[rows], normal[rows], shared[rows])
        blocks.append({k: v[own_first - first : own_last - first] for k, v in compared.items()})
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _compared(
    recording: Recording, middles: np.ndarray, normal: np.ndarray, shared: np.ndarray
) -> Features:
    qrs, p_waves, t_waves = _cut(recording, middles)
    unit = _unit(qrs.reshape(len(qrs), -1))
    likeness = unit @ unit.T
    nearness = np.exp(-0.5 * (2 * (middles[:, None] - middles) / _CONTEXT_S) ** 2).astype(
        np.float32
    )
    alike = nearness * np.clip((likeness - _ALIKE) / 0.06 + 0.5, 0, 1)
    np.fill_diagonal(alike, 1)
    popularity = alike.sum(1) / nearness.sum(1)
    usual = nearness * ((normal + 0.01) * popularity).astype(np.float32)
    np.fill_diagonal(usual, 1e-9)
    usual /= usual.sum(1, keepdims=True)
    kin = alike / alike.sum(1, keepdims=True)

    features = {
        "popularity": popularity,
        "beats_alike": np.log(alike.sum(1)) / 2,
        "like_previous": _distance(np.r_[np.nan, np.diagonal(likeness, 1)]),
        "shared_by_like": kin @ shared,
        "shared_by_usual": usual @ shared,
    }
    for name, pieces in (("qrs", qrs), ("p", p_waves), ("t", t_waves)):
        template = np.tensordot(usual, pieces, 1)
        flat, flat_template = (own.reshape(len(own), -1) for own in (pieces, template))
        sizes = [np.linalg.norm(own, axis=1) + 1e-6 for own in (flat, flat_template)]
        distance = _distance((_unit(flat) * _unit(flat_template)).sum(1))
        by_lead = _distance((_unit(pieces) * _unit(template)).sum(1))
        has_signal = np.abs(template).sum(1) > 0
        features |= {
            f"{name}_distance": distance,
            f"{name}_distance_of_usual": usual @ distance,
            f"{name}_distance_of_like": kin @ distance,
            f"{name}_distance_in_best_lead": np.where(has_signal, by_lead, 1).min(1),
            f"{name}_size": np.log(sizes[0] / sizes[1]).clip(-3, 3),
        }
    return features


def _cut(recording: Recording, middles: np.ndarray) -> list[np.ndarray]:
    """`(beat, time, lead)` of QRS, P and T. A lead is scaled down as far as it is noisy."""
    fs = recording.fs
    first, last = round((middles[0] - 0.5) * fs), round((middles[-1] + 0.5) * fs)
    signal = padded_samples(recording, first, last)[:, :_MOST_LEADS]
    signal = np.nan_to_num(signal - signal[np.isfinite(signal).argmax(0), range(signal.shape[1])])
    offsets = np.r_[_P_S, _QRS_S, _T_S]
    half_widths = np.repeat([1, 0.5, 1.5], [len(_P_S), len(_QRS_S), len(_T_S)]) * _STEP_S * fs

    def around(times: np.ndarray, apart: np.ndarray, half: np.ndarray | float) -> np.ndarray:
        places, half = (times[:, None] + apart) * fs - first + 0.5, np.maximum(half, 0.5)
        return means_between(signal, places - half, places + half).astype(np.float32)

    # A complex's steep parts place it better than its marks do.
    steepness = np.diff(around(middles, _QRS_S, _STEP_S * fs / 2), axis=1) ** 2
    steepness = (steepness / (np.median(steepness.sum(1), 0) + 1e-9)).sum(2)
    centres = middles + steepness @ (_QRS_S[1:] - _STEP_S / 2) / (steepness.sum(1) + 1e-9)
    pieces = np.split(around(centres, offsets, half_widths), np.cumsum([len(_P_S), len(_QRS_S)]), 1)
    p_waves, qrs, t_waves = pieces
    t_waves, qrs = t_waves - qrs[:, :1], qrs - qrs.mean(1, keepdims=True)
    p_waves = p_waves - np.linspace(p_waves[:, 0], p_waves[:, -1], len(_P_S), axis=1)
    height = np.median(np.linalg.norm(qrs, axis=1), 0)
    change = np.linalg.norm(qrs - np.roll(qrs, 1, 0), axis=1)
    scale = np.quantile(change, 0.3, axis=0) + 0.15 * height + 1e-6
    return [own / scale.astype(np.float32) for own in (qrs, p_waves, t_waves)]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9)


def _distance(correlation: np.ndarray) -> np.ndarray:
    """On a scale that tells 0.99 from 0.9 as well as 0.9 from 0."""
    return np.log(1.005 - np.minimum(correlation, 1)) / 2 + 1
