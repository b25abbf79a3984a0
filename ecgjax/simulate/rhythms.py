"""When the atria and the ventricles fire in each rhythm, whatever the waves look like."""

from typing import NamedTuple

import numpy as np

from ecgjax.errors import InputError

# Beats a minute: of the atria where there are P waves, and of the ventricles otherwise.
_RATES = {
    "sinus": (62, 98),
    "bradycardia": (32, 58),
    "tachycardia": (103, 155),
    "fibrillation": (55, 150),
    "flutter": (60, 150),
    "atrial_ectopy": (55, 95),
    "ventricular_ectopy": (55, 100),
    "ventricular_tachycardia": (110, 180),
    "paced": (55, 90),
    "avb1": (50, 85),
    "mobitz1": (55, 90),
    "mobitz2": (55, 95),
    "avb3": (60, 110),
}
RHYTHMS = tuple(_RATES)
SINUS, ECTOPIC, RETROGRADE = range(3)
_LEAD_IN_S = 3.0


class Schedule(NamedTuple):
    """Onsets in seconds. They start before 0 and end after the record, as a real heart's do."""

    p_onsets: np.ndarray
    qrs_onsets: np.ndarray
    wide: np.ndarray
    """Which complexes start in the ventricles."""
    atrial_hz: float = 0.0
    """The frequency of fibrillation or flutter waves."""
    p_kinds: np.ndarray | None = None
    """`SINUS`, `ECTOPIC` or `RETROGRADE` for each P wave, unless all are sinus."""
    atrial_span: tuple[float, float] = (-np.inf, np.inf)
    """From when to when there is fibrillation or flutter."""


def schedule(
    rng: np.random.Generator, rhythm: str, seconds: float, pr: float, rate: float | None = None
) -> Schedule:
    """Draw a rhythm's timing, given the PR interval of a normally conducted beat."""
    if rhythm not in _RATES:
        raise InputError(f"no rhythm {rhythm!r}; choose from {', '.join(RHYTHMS)}")
    cycle = 60 / (rng.uniform(*_RATES[rhythm]) if rate is None else rate)
    count = int(2 * (seconds + 2 * _LEAD_IN_S) / cycle) + 4
    start = -_LEAD_IN_S - rng.uniform(0, cycle)
    narrow, no_p = np.zeros(count, bool), np.empty(0)

    if rhythm == "fibrillation":
        rr = 0.3 + rng.gamma(3.0, max(cycle - 0.3, 0.05) / 3.0, count)
        return Schedule(no_p, start + np.cumsum(rr), narrow, rng.uniform(4.5, 8.5))
    if rhythm == "flutter":
        ratio = max(2, round(cycle / rng.uniform(0.18, 0.25)))
        cycles = ratio + rng.integers(0, 2, count) * (rng.random() < 0.4)
        return Schedule(no_p, start + np.cumsum(cycles) * cycle / ratio, narrow, ratio / cycle)

    beat = np.arange(count)
    breathing = np.sin(2 * np.pi * (beat * cycle * rng.uniform(0.15, 0.35) + rng.random()))
    pp = cycle * (
        1 + min(cycle, 1) ** 2 * (rng.uniform(0, 0.06) * breathing + rng.normal(0, 0.01, count))
    )
    ectopic = beat % rng.integers(2, 7) == 1
    if rhythm == "atrial_ectopy":
        pp *= np.where(ectopic, rng.uniform(0.6, 0.8), np.where(np.roll(ectopic, 1), 1.15, 1))
    p = start + np.cumsum(pp)

    if rhythm == "ventricular_tachycardia":
        return Schedule(no_p, p, ~narrow)
    if rhythm == "ventricular_ectopy":
        early = np.roll(p, 1) + pr + max(0.4, cycle * rng.uniform(0.5, 0.7))
        return Schedule(p[~ectopic], np.where(ectopic, early, p + pr), ectopic)
    if rhythm == "paced":
        return Schedule(p if rng.random() < 0.5 else no_p, p + pr, ~narrow)
    if rhythm == "avb3":
        escape = start + (beat + rng.random()) * 60 / rng.uniform(30, 52)
        return Schedule(p, escape, narrow | (rng.random() < 0.4))
    if rhythm in ("mobitz1", "mobitz2"):
        period = rng.integers(3 if rhythm == "mobitz1" else 2, 6)
        place = (beat + rng.integers(period)) % period
        delay = pr + (rhythm == "mobitz1") * rng.uniform(0.1, 0.18) * (1 - 0.5**place)
        conducted = place < period - 1
        return Schedule(p, (p + delay)[conducted], narrow[conducted])
    if rhythm == "avb1":
        pr = max(pr, rng.uniform(0.21, 0.34))
    return Schedule(p, p + pr, narrow)


def atrial_waves(rng: np.random.Generator, rhythm: str, hertz: float, t: np.ndarray) -> np.ndarray:
    """Three components `(time, 3)` of about unit height: flutter's sawtooth, or fibrillation.

    Fibrillation is a sawtooth whose frequency and height wander, after Stridh and Sörnmo (2001).
    """

    def wander() -> np.ndarray:
        phases = t[:, None, None] * rng.uniform(0.1, 1.5, (3, 4)) + rng.random((3, 4))
        return np.sin(2 * np.pi * phases).sum(-1) / 2

    disorder = 1.0 if rhythm == "fibrillation" else 0.0
    cycles = hertz * t[:, None] + rng.random(3) + 0.35 * disorder * wander()
    sawtooth = sum(np.sin(2 * np.pi * k * cycles) / k**1.5 for k in (1, 2, 3))
    return sawtooth * (1 + 0.4 * disorder * wander())
