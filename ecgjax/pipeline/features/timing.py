"""When each beat comes: against its neighbours, and against the minutes around it."""

import numpy as np

from ecgjax.dsp.sequences import running_median, shifted
from ecgjax.pipeline.features.scaling import Features

_LEVEL_REACH, _SMOOTH_REACH = 2, 7
_SMALLEST_STEP = np.log(1.25)
"""The sinus node never changes its pace by this much from one beat to the next, and stays there."""
_JITTER = 0.008
"""Of an interval, what the scatter of the fiducial points adds."""
_LONGEST_BREAK_S = 8.0
"""A rhythm may have begun unseen in a longer break."""


def timing_features(rr: np.ndarray, on_time: np.ndarray) -> Features:
    """`on_time` is each beat's probability of being normal, as far as is known."""
    log_rr = np.log(rr)
    usual = running_median(log_rr, 10)
    is_sinus_cycle = (on_time > 0.5) & (shifted(on_time, -1) > 0.5)
    sinus = running_median(np.where(is_sinus_cycle, log_rr, np.nan), 12)
    steps = [log_rr - shifted(log_rr, -lag) for lag in (1, 2, 3)]
    unrest = np.column_stack([running_median(np.abs(step), 5) for step in steps])
    # How early a beat has to be to stand out depends on how much the patient's sinus rate varies.
    changes = np.column_stack([steps[0], log_rr - sinus])
    spread = np.fmin.reduce(unrest, 1, keepdims=True) + _JITTER
    return {
        "has_rr": np.isfinite(rr),
        "rr": 2 * log_rr + 0.6,
        "usual_rr": 2 * usual + 0.6,
        "rr_against_usual": np.arcsinh(8 * (log_rr - usual)),
        "rr_against_sinus": np.arcsinh(8 * (log_rr - sinus)),
        "rr_against_minutes": 3 * (usual - running_median(log_rr, 60)),
        "rr_steps": np.arcsinh(15 * np.column_stack(steps)) / 1.5,
        "next_rr_step": np.arcsinh(15 * shifted(steps[0], 1)) / 1.5,
        "compensation": np.arcsinh(10 * (np.log((rr + shifted(rr, 1)) / 2) - sinus)),
        "rr_in_spreads": np.arcsinh(changes / spread / 2) / 1.5,
        "unrest": np.log(unrest + 0.005) / 1.5 + 2,
    }


def onset_features(times: np.ndarray, rr: np.ndarray) -> Features:
    """How the rate got to where it is, and how it goes on, however many minutes that takes.

    SVT and flutter start and stop within a beat or two, and hold their rate in between. Sinus
    tachycardia climbs and falls gradually.
    """
    follows_break = np.diff(times, prepend=-np.inf) > _LONGEST_BREAK_S
    level = running_median(np.log(rr), _LEVEL_REACH)
    smooth = _smoothed_between_breaks(np.log(rr), follows_break)
    steps = np.nan_to_num(shifted(level, -_LEVEL_REACH - 1) - shifted(level, _LEVEL_REACH))
    sizes = np.abs(steps)
    # A step shows in several beats, and counts at the one whose own interval changed the most.
    jumps = np.nan_to_num(np.abs(np.diff(np.log(rr), prepend=np.nan))) * (sizes > _SMALLEST_STEP)
    rivals = [np.nan_to_num(shifted(jumps, lag)) for lag in (-2, -1, 1, 2)]
    is_step = (jumps > _SMALLEST_STEP / 2) & (jumps >= np.max(rivals, 0))
    is_first = is_step | follows_break
    firsts, part = np.flatnonzero(is_first), np.cumsum(is_first) - 1
    lasts, seen = np.r_[firsts[1:], len(times)] - 1, (steps * is_step)[firsts]

    # Within each part, which lasts from one step or break to the next.
    slowest, fastest = (how.reduceat(smooth, firsts)[part] for how in (np.fmax, np.fmin))
    return {
        "speeds_up": 3 * steps,
        "step_before": 3 * seen[part],
        "step_after": 3 * np.r_[seen[1:], 0][part],
        "time_since_step": np.log1p(times - times[firsts][part]).clip(max=3.3) / 2,
        "time_until_step": np.log1p(times[lasts][part] - times).clip(max=3.3) / 2,
        "gradual_rise": np.arcsinh(8 * (slowest - smooth)),
        "gradual_fall": np.arcsinh(8 * (smooth - fastest)),
        "drift": np.arcsinh(30 * (shifted(smooth, 15) - shifted(smooth, -15))),
    }


def _smoothed_between_breaks(log_rr: np.ndarray, follows_break: np.ndarray) -> np.ndarray:
    """A median across a break would make two steady rates look like a gradual change."""
    places = np.arange(len(log_rr)) + _SMOOTH_REACH * np.cumsum(follows_break)
    spaced = np.full(len(log_rr) + _SMOOTH_REACH * follows_break.sum(), np.nan)
    spaced[places] = log_rr
    return running_median(spaced, _SMOOTH_REACH)[places]
