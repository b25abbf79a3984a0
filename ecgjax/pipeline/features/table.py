"""Every feature of every beat, and the table of them that the sequence model reads."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ecgjax.dsp.sequences import running_median
from ecgjax.labels import AF, AFL, BEAT_TYPES, SIGNAL_RHYTHMS, WIDE_QRS_MS
from ecgjax.paging import paged
from ecgjax.pipeline.beats import from_until, fuse_beats
from ecgjax.pipeline.designs import FoundPWaves
from ecgjax.pipeline.encoding import ACROSS_LEADS, FRAME_S, Encoded
from ecgjax.pipeline.features.baseline import baseline_features
from ecgjax.pipeline.features.conduction import block_features, conduction_features, grade_features
from ecgjax.pipeline.features.scaling import Features, log_odds
from ecgjax.pipeline.features.shapes import EARLINESS, compare_shapes
from ecgjax.pipeline.features.timing import onset_features, timing_features
from ecgjax.pipeline.quality import Frames
from ecgjax.pipeline.waves import Found
from ecgjax.segments import Segments

HEAD = "head"
"""In the name of each feature that is one of the encoder's own opinions of types and rhythms."""
_TYPICAL_QRS_S, _TYPICAL_PR_S = 0.09, 0.16
_LARGEST = 8.0


class Described(NamedTuple):
    times: np.ndarray
    """Each beat's fiducial point."""
    columns: dict[str, np.ndarray]
    """By the feature's name, a value for each beat."""


def describe_beats(
    encoded: Encoded, beats: dict[str, np.ndarray], p_waves: FoundPWaves
) -> Described:
    """For the rows of `beats.graded_beats`, of which there has to be one."""
    width = from_until(beats["qrs_onset_s"], beats["qrs_offset_s"])
    middle = np.sort(np.where(np.isnan(width), beats["time_s"], beats["qrs_onset_s"] + width / 2))
    types = encoded.between(BEAT_TYPES, middle - 0.03, middle + 0.03)
    rhythms = encoded.between(SIGNAL_RHYTHMS, middle - 0.3, middle + 0.1)
    opinions = zip((*BEAT_TYPES, *SIGNAL_RHYTHMS), log_odds(np.r_[types, rhythms]), strict=True)
    features = {f"{name}_{HEAD}": values for name, values in opinions}
    pr = from_until(beats["p_onset_s"], beats["qrs_onset_s"])
    features |= {
        "flutter_against_af": (features[f"{AFL}_{HEAD}"] - features[f"{AF}_{HEAD}"]),
        "width": 3 * np.log(width / _TYPICAL_QRS_S),
        "is_wide": np.tanh((1000 * running_median(width, 1) - WIDE_QRS_MS) / 10),
        "has_p": np.isfinite(pr),
        "p_before": 3 * encoded.between(["P"], middle - 0.3, middle - 0.05)[0],
        "is_qrs": encoded.between(["QRS"], middle - 0.02, middle + 0.02)[0],
        "pr": 5 * (pr - _TYPICAL_PR_S),
        "pr_against_usual": np.arcsinh((pr - running_median(pr, 10)) / 0.015),
    }
    features |= timing_features(beats["rr_s"], types[BEAT_TYPES.index("N")])
    shared = [f"{name}_{HEAD}" for name in BEAT_TYPES] + ["width", "p_before", EARLINESS]
    conducted = types[: BEAT_TYPES.index("V")].sum(0)
    shapes = compare_shapes(
        encoded.signal, middle, beats["time_s"], conducted, {n: features[n] for n in shared}
    )
    groups = (
        lambda: features,
        lambda: shapes.features,
        lambda: baseline_features(encoded.signal, beats),
        lambda: onset_features(beats["time_s"], beats["rr_s"]),
        lambda: conduction_features(beats, p_waves),
        lambda: block_features(beats, p_waves.waves.peak),
        lambda: grade_features(beats, encoded.frames.scores.min(1), FRAME_S),
    )
    # One group at a time, since ten days have a million beats.
    return Described(
        shapes.times, {n: own for group in groups for n, own in _columns(group()).items()}
    )


@cache
def feature_names() -> tuple[str, ...]:
    """In the order of the sequence model's inputs."""
    blank, no_waves = np.zeros((1, 1), np.float32), Segments()
    heads = np.zeros((1, len(ACROSS_LEADS)))
    encoded = Encoded(
        Found(no_waves, no_waves), Frames(blank, blank, blank), blank[0], blank, heads
    )
    beats = fuse_beats(Segments("QRS", 0, 0.1, 0.05), no_waves)
    p_waves = FoundPWaves(no_waves, blank[0], 1.0, lambda: (blank, blank))
    return tuple(describe_beats(encoded, beats, p_waves).columns)


def _columns(features: Features) -> dict[str, np.ndarray]:
    columns: dict[str, np.ndarray] = {}
    for name, values in features.items():
        rows = values.reshape(len(values), -1).T.astype(np.float32, order="C")
        rows[np.isnan(rows)] = 0
        rows = paged(rows.clip(-_LARGEST, _LARGEST))
        names = [name] if values.ndim == 1 else [f"{name}_{place}" for place in range(len(rows))]
        columns |= dict(zip(names, rows, strict=True))
    return columns
