"""The counts and measures of a Holter report, from a recording's beats and episodes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ecgjax.dsp.windowing import runs
from ecgjax.labels import FEWEST_IN_A_RUN, PAUSE, SHORTEST_PAUSE_S, gravity
from ecgjax.segments import Segments

RATE_BEATS = 8
"""The slowest and the fastest rate are means over this many beats."""


def holter_summary(beats: Mapping[str, np.ndarray], episodes: pd.DataFrame) -> dict[str, Any]:
    """Times are seconds from the record's start. docs/commands.md describes each entry."""
    spans = Segments(*(episodes[name].tolist() for name in ("rhythm", "onset_s", "offset_s")))
    times, types = np.asarray(beats["time_s"]), np.asarray(beats["type"], str)
    rr_ms = np.asarray(beats["rr_ms"], float)
    return {
        "rhythms": _burdens(spans),
        "ectopy": {kind: _ectopy(types == kind, times, rr_ms) for kind in ("S", "V")},
        "paced_beats": int((types == "paced").sum()),
        "pauses": _pauses(pauses_of(times, rr_ms / 1000, spans.select(PAUSE))),
        "rate": _rates(times, rr_ms),
    }


def _burdens(episodes: Segments) -> dict[str, dict[str, float]]:
    lengths, found = episodes.offset - episodes.onset, {}
    for name in sorted(set(episodes.label.tolist()), key=gravity):
        own = lengths[is_own := episodes.label == name]
        found[name] = {
            "episodes": len(own),
            "seconds": own.sum(),
            "burden": own.sum() / lengths.sum(),
            "longest_s": own.max(),
            "longest_at_s": episodes.onset[is_own][own.argmax()],
        }
    return found


def ectopic_runs(is_kind: np.ndarray, rr_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first beat of each row of such beats, and their number.

    A row ends at a pause, and at signal that could not be read.
    """
    group = np.cumsum(~(rr_ms < 1000 * SHORTEST_PAUSE_S) | ~is_kind) * 2 + is_kind
    starts, stops, values = runs(group)
    return starts[values % 2 == 1], (stops - starts)[values % 2 == 1]


def _ectopy(is_kind: np.ndarray, times: np.ndarray, rr_ms: np.ndarray) -> dict[str, float]:
    starts, lengths = ectopic_runs(is_kind, rr_ms)
    return {
        "beats": int(is_kind.sum()),
        "singles": int((lengths == 1).sum()),
        "couplets": int((lengths == 2).sum()),
        "runs": int((lengths >= FEWEST_IN_A_RUN).sum()),
        "most_in_a_row": int(lengths.max(initial=0)),
        "most_in_a_row_at_s": times[starts[lengths.argmax()]] if len(starts) else np.nan,
    }


def pauses_of(times: np.ndarray, rr: np.ndarray, episodes: Segments) -> Segments:
    """Those within a block too, and those that run into an end of the record."""
    is_long = rr >= SHORTEST_PAUSE_S
    between = Segments(PAUSE, times[is_long] - rr[is_long], times[is_long])
    return Segments.concatenate([between, episodes[~between.covers(episodes.middle)]])


def _pauses(pauses: Segments) -> dict[str, float]:
    lengths = pauses.offset - pauses.onset
    longest = (lengths.max(), pauses.onset[lengths.argmax()]) if len(pauses) else (np.nan, np.nan)
    return {"count": len(pauses), "longest_s": longest[0], "longest_at_s": longest[1]}


def _rates(times: np.ndarray, rr_ms: np.ndarray) -> dict[str, float]:
    rates = 60000 / pd.Series(rr_ms).rolling(RATE_BEATS, center=True).mean().to_numpy()
    found: dict[str, float] = {}
    for name, place in (("lowest", np.nanargmin), ("highest", np.nanargmax)):
        bpm = time = np.nan
        if np.isfinite(rates).any():
            bpm, time = rates[place(rates)], times[place(rates)]
        found |= {f"{name}_bpm": bpm, f"{name}_at_s": time}
    return found
