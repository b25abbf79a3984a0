"""What is known of each beat: its cues, its timing, its waves and its shape."""

import numpy as np

from ecgjax.dsp.sequences import running_median
from ecgjax.legacy.beats.shapes import shape_features
from ecgjax.legacy.delineation.cues import BEAT_CUES, CUES, RHYTHM_CUES, Cues
from ecgjax.legacy.sequences import Features, compact
from ecgjax.pipeline.features.scaling import log_odds
from ecgjax.pipeline.features.timing import timing_features
from ecgjax.record import Recording

_TYPICAL_QRS_S, _TYPICAL_PR_S = 0.09, 0.16
_TIMING = ["has_rr", "rr", "usual_rr", "rr_against_usual", "rr_against_sinus", "rr_against_minutes"]
_TIMING += ["rr_steps", "next_rr_step", "compensation", "unrest"]
"""The timing features that the released models read, in their order."""
N_CUES = len(CUES)
"""The features start with this many cues, as `log_odds`."""


def beat_features(recording: Recording, beats: dict[str, np.ndarray], cues: Cues) -> Features:
    """For the rows of `delineation.beats.fuse_beats`, of which there has to be one."""
    time, width = beats["time_s"], beats["qrs_offset_s"] - beats["qrs_onset_s"]
    # The two edges are medians over leads of their own, so a poor delineator can cross them.
    width = np.where(width > 0, width, np.nan)
    middle = np.sort(np.where(np.isnan(width), time, beats["qrs_onset_s"] + width / 2))
    kinds = cues.between(BEAT_CUES, middle - 0.03, middle + 0.03)
    rhythms = cues.between(RHYTHM_CUES, middle - 0.3, middle + 0.1)
    pr = beats["qrs_onset_s"] - beats["p_onset_s"]
    timing = timing_features(beats["rr_s"], kinds[:, BEAT_CUES.index("N")])
    timing = {name: timing[name] for name in _TIMING}
    waves = {
        "width": 3 * np.log(width / _TYPICAL_QRS_S),
        "has_p": np.isfinite(pr),
        "p_cue": 3 * cues.between(("P",), middle - 0.3, middle - 0.05)[:, 0],
        "qrs_cue": cues.between(("QRS",), middle - 0.02, middle + 0.02)[:, 0],
        "pr": 5 * (pr - _TYPICAL_PR_S),
        "pr_against_usual": np.arcsinh((pr - running_median(pr, 10)) / 0.015),
    }
    shared = [log_odds(kinds), waves["width"], waves["p_cue"], timing["rr_against_usual"]]
    normal = kinds[:, : BEAT_CUES.index("V")].sum(1)
    shapes = shape_features(recording, middle, normal, np.nan_to_num(np.column_stack(shared)))
    return compact({"cues": log_odds(np.hstack([kinds, rhythms])), **timing, **waves, **shapes})
