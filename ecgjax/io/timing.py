"""The sampling rate, and the samples that are missing, from a column of times."""

import numpy as np

from ecgjax.io import units
from ecgjax.io.stored import StoredSignal

# Narrower than the factor of 1,000 between two units, so that at most one of them fits.
_LIKELY_HZ = (40, 20_000)
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)


def is_counter(values: np.ndarray) -> bool:
    return len(values) > 2 and values[0] % 1 == 0 and bool((np.diff(values) == 1).all())


def is_clock(values: np.ndarray) -> bool:
    """Whether an unnamed column rises as time does, which no ECG can."""
    steps = np.diff(values)
    return len(values) > 8 and bool((steps >= 0).all() and np.mean(steps > 0) > 0.4)


def timed(stored: StoredSignal, times: np.ndarray, unit: str | None) -> StoredSignal:
    """`stored` at the rate that its times show, with gaps where they jump.

    If they settle no rate, `why_no_rate` says why, and the samples are left as they are.
    """
    times, scale = np.asarray(times, float), units.seconds(unit or "")
    if np.mean(known := np.isfinite(times)) > 0.9 and not known.all():
        times = _bridged(times, known)
    steps = np.diff(times)
    if not len(steps) or not np.isfinite(steps).all() or not steps.sum() > 0:
        return stored._replace(why_no_rate="its time column is incomplete or stands still")
    if scale is None and is_counter(times):
        return stored._replace(why_no_rate="its time column may count samples or milliseconds")
    usual = np.median(steps)
    # Times that are rounded coarsely, or stamped a packet at a time, show only long dropouts.
    is_fine = steps.min() > 0.5 * usual > 0 and np.mean(abs(steps - usual) < 0.5 * usual) > 0.95
    rising = np.percentile(steps[steps > 0], 90)
    if steps.min() < -2 * rising:
        return stored._replace(why_no_rate=f"its time runs backward in sample {steps.argmin() + 2}")
    jumps = steps > (1.6 * usual if is_fine and _is_resolved(steps, usual) else 3.5 * rising)
    step = steps[~jumps].mean()
    places = np.r_[0, np.cumsum(np.where(jumps, np.rint(steps / step), 1))]
    step = np.polyfit(places / places[-1], times - times[0], 1)[0] / places[-1]
    scale = scale or next(
        (s for s in _UNITS_S if _LIKELY_HZ[0] <= 1 / (s * step) <= _LIKELY_HZ[1]), None
    )
    if scale is None:
        return stored._replace(why_no_rate="its time column fits no ECG's rate in any unit")
    fs = _simplest(1 / (scale * step), places[-1])
    if not jumps.any():
        return stored._replace(fs=fs)

    def samples(start: int, stop: int) -> np.ndarray:
        first, last = np.searchsorted(places, [start, stop])
        signal = np.full((stop - start, len(stored.leads)), np.nan)
        if last > first:
            signal[places[first:last].astype(int) - start] = stored.samples(int(first), int(last))
        return signal

    missing = (places[-1] + 1 - len(times)) / fs
    note = f"its time column jumps {jumps.sum()} times, so {missing:.3g} s are gaps"
    return stored._replace(
        fs=fs, n_samples=int(places[-1]) + 1, samples=samples, notes=(*stored.notes, note)
    )


def _bridged(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A missing time lies on the line through its neighbours."""
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(np.flatnonzero(known), times[known], k=1)(np.arange(len(times)))


def _is_resolved(steps: np.ndarray, usual: float) -> bool:
    """False if doubled steps come at a steady beat: then a rounded time has caught up."""
    doubled = np.flatnonzero(abs(steps - 2 * usual) < 0.01 * usual)
    return len(doubled) < 4 or np.ptp(np.diff(doubled)) > 2


def _simplest(fs: float, samples: float) -> float:
    """The roundest rate that moves the last sample by under a quarter of one."""
    candidates = (round(fs, digits) for digits in range(7))
    return float(next((c for c in candidates if abs(c - fs) / fs * samples < 0.25), fs))
