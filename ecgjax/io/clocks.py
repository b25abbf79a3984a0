"""Fitting a steady rate to time stamps, however they were rounded, shared, delayed or restarted.

A converter samples steadily, so a row's stamp is its place times a step, plus a lag. A stamp
that comes late is made up for by those that follow. Samples that were lost raise the lag for good.
Times here are in the clock's own unit, which need not be known.
"""

from typing import NamedTuple

import numpy as np

_ROUNDS = 5
_CATCH_UP_SAMPLES = 1000
"""A late stamp is made up for within about this many."""
_LARGEST_BURST = 1024


class Fit(NamedTuple):
    step: float
    """From one sample to the next."""
    gap_rows: np.ndarray
    """The rows before which samples are missing."""
    gap_sizes: np.ndarray
    """In samples."""
    scatter: float
    """The standard deviation of the stamps about the fit."""
    stray: float
    """Their largest distance from it."""
    rows_per_stamp: float
    restarts: int
    in_bursts: bool = False


def fits(times: np.ndarray, places: np.ndarray) -> list[Fit]:
    """The readings of a clock, the likeliest first. `places` number the rows, in samples."""
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2:
        return []
    times = times - times[rows[0]]
    found = [
        fit
        for stamped, is_first in _stamped_rows(rows, times)
        if (fit := _fit(stamped, times, places, is_first))
    ]
    if not found:
        return []
    best = min(found, key=lambda fit: (len(fit.gap_rows), fit.scatter))
    bursts = _as_bursts(best, times, places)
    return [bursts, best] if bursts else [best]


def _stamped_rows(rows: np.ndarray, times: np.ndarray) -> list[tuple[np.ndarray, bool]]:
    """Which rows the stamps may belong to, and whether those are the first of their packets."""
    changes = np.diff(times[rows]) != 0
    if changes.all():
        return [(rows, bool(rows[0] == 0))]
    firsts, lasts = rows[np.r_[True, changes]], rows[np.r_[changes, True]]
    # The recording may start or end within a packet, or within a tick of a coarse clock.
    is_partial = (sizes := lasts - firsts) < np.median(sizes)
    return [(lasts[: len(lasts) - is_partial[-1]], False), (firsts[int(is_partial[0]) :], True)]


def _as_bursts(fit: Fit, times: np.ndarray, places: np.ndarray) -> Fit | None:
    """Rows that were stamped as they arrived look like a high rate with a gap after each packet."""
    lost = fit.gap_sizes.sum() / (fit.gap_sizes.sum() + len(times))
    if len(fit.gap_rows) < 3 or lost < 1 / 3:
        return None
    # Within a burst, rows follow sooner than on average. The longest pauses may be true gaps.
    steps = np.nan_to_num(np.diff(times)).clip(0)
    mean = np.minimum(steps, np.sort(steps)[-3 - len(fit.gap_rows) // 30]).mean()
    ends = np.r_[np.flatnonzero(steps > 1.5 * mean), len(times) - 1]
    sizes = np.diff(ends, prepend=-1)
    if len(ends) < 4 or not 2 <= np.median(sizes) <= _LARGEST_BURST:
        return None
    ends = ends[: len(ends) - (sizes[-1] < np.median(sizes))]
    bursts = _fit(ends[np.isfinite(times[ends])], times, places, is_first=False)
    # Packets that were lost at random leave no steady beat.
    if bursts and (lost > 0.6 or bursts.scatter < 0.3 * bursts.rows_per_stamp * bursts.step):
        return bursts._replace(in_bursts=True)
    return None


def _fit(rows: np.ndarray, times: np.ndarray, places: np.ndarray, is_first: bool) -> Fit | None:
    if len(rows) < 2:
        return None
    rows = rows[~_are_slips(times[rows])]
    x, t = places[rows].astype(float), times[rows]
    dx, dt = np.diff(x), np.diff(t)
    restarts = _are_restarts(dt)
    if restarts.mean() > 0.25:
        return None
    tick = _coarse_tick(dx, dt)
    step = dt[(dt > 0) & (dt < 2.5 * tick)].mean() if tick else _guess(dx[~restarts], dt[~restarts])
    packet = float(np.median(dx))
    window = int(max(2, min(max(8, _CATCH_UP_SAMPLES / packet), len(rows) / 8)))

    # The step and the jumps each depend on the other.
    for _ in range(_ROUNDS):
        if not 0 < step < np.inf:
            return None
        lag = np.r_[0, np.cumsum(np.where(restarts, 0, dt - dx * step))]
        floor = _lowest_ahead(lag, window)
        delay = lag - floor
        noise = float(np.percentile(delay, 90))
        is_noisy = noise > step
        least = max(
            (0.6 if packet == 1 else 1.5) * step,
            1.5 * tick,
            1.5 * noise,
            0.5 * packet * step * is_noisy,
        )
        jumps = np.diff(floor) > least
        # Nothing follows the last stamps that could make up for them.
        last = max(4, window // 8)
        jumps[-last:] &= np.diff(floor[-last - 1 :]) > min(1.5 * delay.max(), 4 * noise)
        on_time = delay <= (np.percentile(delay, 75) if is_noisy else np.inf)
        before, step = step, _slope(x, t, jumps | restarts, on_time) or step
        if abs(step - before) * window * packet < 0.01 * step:
            break
    if not 0 < step < np.inf:
        return None

    at = np.flatnonzero(jumps)
    lag = np.r_[0, np.cumsum(np.where(restarts, 0, dt - dx * step))]
    sizes = np.maximum(1, np.rint(_rises(lag, at, window if is_noisy else 1) / step))
    are_exact = not is_noisy
    if is_noisy and np.mean(dx == packet) > 0.7:
        whole = np.maximum(1, np.rint(sizes / packet)) * packet
        is_whole = abs(sizes - whole) < packet / 4
        sizes, are_exact = np.where(is_whole, whole, sizes), bool(is_whole.all())
    x += np.cumsum(np.bincount(at + 1, sizes, len(x)))
    if are_exact:
        step = _slope(x, t, restarts, on_time) or step
    residuals = _centred(t - step * x, restarts, np.ones(len(x), bool))
    gap_rows = rows[at + 1] if is_first else rows[at] + 1
    scatter, stray = float(residuals.std()), float(abs(residuals).max())
    return Fit(float(step), gap_rows, sizes, scatter, stray, packet, int(restarts.sum()))


def _are_slips(t: np.ndarray) -> np.ndarray:
    """Single stamps that lie far from both their neighbours, as a garbled line leaves them."""
    dt = np.diff(t)
    into, out = dt[:-1], dt[1:]
    is_far = abs(into) > 20 * np.median(abs(dt))
    is_slip = is_far & (into * out < 0) & (abs(into + out) < 0.2 * abs(into))
    return np.r_[False, is_slip, False]


def _are_restarts(dt: np.ndarray) -> np.ndarray:
    """Steps back that jitter does not explain, which would make as many forward."""
    forward, n_back = dt[dt > 0], int((dt < 0).sum())
    if not n_back or not len(forward):
        return dt < 0
    # The very largest may be gaps.
    usual = np.sort(forward)[-min(len(forward), 3 if n_back > 3 else 12)]
    return dt < -3 * usual


def _coarse_tick(dx: np.ndarray, dt: np.ndarray) -> float:
    """The clock's resolution, if a doubled step is a rounded time catching up; otherwise 0."""
    usual = float(np.median(dt))
    if not usual > 0 or np.median(dx) != 1 or abs(np.log10(usual) - round(np.log10(usual))) > 1e-3:
        return 0.0
    doubled = np.flatnonzero(abs(dt - 2 * usual) < 0.01 * usual)
    if len(doubled) < 4:
        return 0.0
    return usual if len(doubled) > len(dt) / 100 or np.ptp(np.diff(doubled)) <= 2 else 0.0


def _guess(dx: np.ndarray, dt: np.ndarray) -> float:
    """A first step that gaps do not lengthen."""
    steps = dt / dx
    usual = np.median(steps)
    if np.median(dx) >= 20 and np.percentile(steps, 10) > 0.99 * usual:
        return float(usual)
    is_usual = abs(steps - usual) < 0.6 * usual
    if np.percentile(steps, 10) > 0.45 * usual > 0 and is_usual.any():
        return dt[is_usual].sum() / dx[is_usual].sum()
    span = max(1, min(32, len(dt) // 8))
    x, t = np.r_[0, np.cumsum(dx)], np.r_[0, np.cumsum(dt)]
    return float(np.percentile((t[span:] - t[:-span]) / (x[span:] - x[:-span]), 35))


def _lowest_ahead(values: np.ndarray, window: int) -> np.ndarray:
    """The minimum of each value and about `window` after it."""
    lowest, span = values.copy(), 1
    while span < window:
        lowest[:-span] = np.minimum(lowest[:-span], lowest[span:])
        span *= 2
    return lowest


def _rises(lag: np.ndarray, at: np.ndarray, window: int) -> np.ndarray:
    """How far the lag rises at each jump, going by up to `window` stamps on either side."""
    if window == 1:
        return lag[at + 1] - lag[at]
    runs = np.split(lag, at + 1)
    ends = np.array([(run[:window].min(), run[-window:].min()) for run in runs])
    return ends[1:, 0] - ends[:-1, 1]


def _centred(values: np.ndarray, breaks: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The `used` values, each less the mean of those in its run between two breaks."""
    run = np.r_[0, np.cumsum(breaks)][used]
    means = np.bincount(run, values[used]) / np.maximum(1, np.bincount(run))
    return values[used] - means[run]


def _slope(x: np.ndarray, t: np.ndarray, breaks: np.ndarray, used: np.ndarray) -> float:
    """By least squares, with an offset of its own for each run. 0 if no run has two stamps."""
    x, t = _centred(x, breaks, used), _centred(t, breaks, used)
    return float((x * t).sum() / (x * x).sum()) if x.any() else 0.0
