"""Any method's episodes: against people's, against their own definitions, and against one another.

Episodes are `Segments` under ecgjax's names. `uncertain`, and a name that a table lacks, are wrong.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ecgjax import labels
from ecgjax.datasets.holter import RHYTHM_OF_NOTE
from ecgjax.dsp.windowing import joined_runs
from ecgjax.evaluation.cases import Case, patients_of
from ecgjax.evaluation.classes import class_confusion, class_numbers
from ecgjax.evaluation.questions import question_table
from ecgjax.labels import AF, AFL, NOISE, PAUSE, RHYTHMS, SINUS, UNCERTAIN, VF, VT
from ecgjax.metrics.calibration import calibration_error
from ecgjax.metrics.counts import class_table, share_row
from ecgjax.pipeline.corrections.spans import painted
from ecgjax.segments import Segments

_ANY_SINUS, _AF_OR_FLUTTER = "sinus", "AF or flutter"
_MERGED = dict.fromkeys(SINUS, _ANY_SINUS) | dict.fromkeys([AF, AFL], _AF_OR_FLUTTER)
_GRAVE = (labels.SVT, *labels.BLOCKS, labels.JR, labels.IVR, VT)
PATCH_CLASSES = (_ANY_SINUS, _AF_OR_FLUTTER, *_GRAVE, labels.BIGEMINY, labels.TRIGEMINY, NOISE)
"""Those that the readers of irhythm's patch strips told apart."""
NO_RHYTHM = (NOISE, UNCERTAIN)

_BEFORE_ALARM_S = 16.0
_PROBABILITY_BINS = (0.0, 0.5, 0.8, 0.95, 1.0)
_COMPARED_EVERY_S = 0.1
# The times of episodes are rounded to milliseconds.
_ROUNDING_S = 0.002
_HOLDING_V_RUNS = (*labels.VENTRICULAR_RUNS, VF, labels.AVB3)

Table: TypeAlias = pd.DataFrame | Mapping[str, Any]


def as_segments(episodes: Table) -> Segments:
    """From a table with the columns of `NAME.episodes.csv`."""
    return Segments(np.asarray(episodes["rhythm"], str), episodes["onset_s"], episodes["offset_s"])


def reference_episodes(case: Case) -> Segments:
    """The marked rhythms, also those that a data set keeps under MIT-BIH's names."""
    spans = case.marks[~np.isin(case.marks.label, labels.WAVES) & np.isfinite(case.marks.onset)]
    names = [RHYTHM_OF_NOTE.get(name, name) for name in spans.label.tolist()]
    episodes = Segments(names, spans.onset, spans.offset)
    return episodes.select([name for name in RHYTHMS if name != UNCERTAIN])


def names_at(episodes: Segments, times: np.ndarray) -> np.ndarray:
    """Empty where there is none. Where marks overlap, as noise may a rhythm, the gravest counts."""
    names = np.full(len(times), "", np.result_type(episodes.label, "U1"))
    for name in sorted(set(episodes.label), key=labels.gravity, reverse=True):
        names[episodes.select(name).covers(times)] = name
    return names


def overlaps(spans: Segments, others: Segments) -> np.ndarray:
    """How long each span overlaps the `others`, which must not overlap one another.

    >>> overlaps(Segments("AF", [0, 5], [4, 6]), Segments("AF", [1, 3], [2, 4.5]))
    array([2., 0.])
    """
    if not len(others):
        return np.zeros(len(spans))
    others = others.sorted()
    edges = np.column_stack([others.onset, others.offset]).ravel()
    so_far = np.r_[0, np.cumsum(others.offset - others.onset)].repeat(2)[1:-1]
    return np.interp(spans.offset, edges, so_far) - np.interp(spans.onset, edges, so_far)


def seconds_in(episodes: Segments, names: Sequence[str]) -> float:
    own = episodes.select(names)
    return float((own.offset - own.onset).sum())


def second_confusions(cases: Sequence[Case], found: Sequence[Segments]) -> np.ndarray:
    """For each record, over `PATCH_CLASSES` and then all other names."""
    confusions = []
    for case, episodes in zip(cases, found, strict=True):
        truth, said = _by_second(case, episodes)
        confusions.append(
            class_confusion(truth[truth != ""], said[truth != ""], PATCH_CLASSES, _MERGED)
        )
    return np.array(confusions)


def second_table(cases: Sequence[Case], found: Sequence[Segments]) -> pd.DataFrame:
    """The F1 of each of `PATCH_CLASSES` by the second. Time without a marked rhythm is left out."""
    return class_table(second_confusions(cases, found), PATCH_CLASSES, patients_of(cases))


def overlooked_table(cases: Sequence[Case], found: Sequence[Segments]) -> pd.DataFrame:
    grave = second_confusions(cases, found)[:, class_numbers(_GRAVE, PATCH_CLASSES)]
    common = grave[..., class_numbers([_ANY_SINUS, _AF_OR_FLUTTER], PATCH_CLASSES)]
    question = "seconds of SVT, block, JR, IVR or VT called sinus or AF"
    counts = zip(common.sum((1, 2)), grave.sum((1, 2)), strict=True)
    return question_table(cases, [{question: own} for own in counts])


def ventricular_table(cases: Sequence[Case], found: Sequence[Segments]) -> pd.DataFrame:
    """VF and VT by the second. A mild name is any but those two, `NOISE` and `uncertain`."""
    rows = []
    for case, episodes in zip(cases, found, strict=True):
        truth, said = _by_second(case, episodes)
        is_vf, is_vt, is_called = truth == VF, truth == VT, np.isin(said, [VF, VT])
        # vfdb's VT goes on under a noise mark, even where the signal shows that it has stopped.
        is_noisy = case.marks.select(NOISE).covers(np.arange(len(truth)) + 0.5)
        is_unnamed = np.isin(said, NO_RHYTHM)
        shares = {
            "VF seconds called VF or VT": (is_called, is_vf),
            "VF seconds given a mild name": (~is_called & ~is_unnamed, is_vf),
            "VF seconds called noise or uncertain": (is_unnamed, is_vf),
            "VT seconds called VT or VF": (is_called, is_vt),
            "VT seconds outside noise called VT or VF": (is_called, is_vt & ~is_noisy),
            "other seconds called VT or VF": (is_called, ~is_vf & ~is_vt),
            "seconds outside VF called VF": (said == VF, ~is_vf),
        }
        rows.append({name: ((part & of).sum(), of.sum()) for name, (part, of) in shares.items()})
    return question_table(cases, rows)


def alarm_table(cases: Sequence[Case], found: Sequence[Segments]) -> pd.DataFrame:
    """For cinc2015's VT alarms. One is upheld by any VT or VF in the seconds before it."""
    rows = []
    for case, episodes in zip(cases, found, strict=True):
        alarm, fast = case.marks.select("alarm").peak[0], episodes.select([VT, VF])
        is_upheld = ((fast.offset > alarm - _BEFORE_ALARM_S) & (fast.onset < alarm)).any()
        is_true = "true" in case.labels
        rows.append(
            {
                "true alarms found": (is_true and is_upheld, is_true),
                "false alarms rejected": (not is_true and not is_upheld, not is_true),
            }
        )
    return question_table(cases, rows)


def renamed_seconds(whole: Segments, later: Segments, cut_s: float) -> tuple[float, float]:
    """How long two readings differ, of how long both last. The `later` starts `cut_s` later."""
    times = np.arange(_COMPARED_EVERY_S / 2, later.offset.max(), _COMPARED_EVERY_S)
    differs = names_at(whole, times + cut_s) != names_at(later, times)
    return differs.sum() * _COMPARED_EVERY_S, len(times) * _COMPARED_EVERY_S


def judged_episodes(
    table: pd.DataFrame, reference: Segments, merged: Mapping[str, str]
) -> pd.DataFrame:
    """The episodes that have a probability and some marked time, and whether each is `right`.

    One is if the reference has its class for half of that time. `merged` gives names their class.
    """
    episodes = as_segments(table)
    true, said = (_classes(own.label, merged) for own in (reference, episodes))
    marked, agreed = overlaps(episodes, _union(reference)), np.zeros(len(episodes))
    for name in set(said):
        agreed[said == name] = overlaps(episodes[said == name], reference[true == name])
    is_judged = (marked > 0) & ~np.isin(said, NO_RHYTHM) & table["probability"].notna()
    return table.assign(right=2 * agreed >= marked)[is_judged]


def calibration_table(cases: Sequence[Case], found: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """How often episodes are right, by their stated probability. `found` are episode tables."""
    judged = pd.concat(
        judged_episodes(table, reference_episodes(case), _MERGED).assign(patient=case.patient)
        for case, table in zip(cases, found, strict=True)
    )
    bins = np.digitize(judged["probability"], _PROBABILITY_BINS[1:-1])
    groups = {
        f"{low:g} to {high:g}": judged[bins == number]
        for number, (low, high) in enumerate(pairwise(_PROBABILITY_BINS))
    }
    rows = []
    for name, own in (groups | {"all": judged}).items():
        right, stated = own["right"].to_numpy(), own["probability"].to_numpy()
        if len(own):
            row = share_row(right, np.ones(len(own)), own["patient"])
            error = calibration_error(right, stated)
            rows.append({"probability": name, "mean": stated.mean(), **row, "error": error})
    return pd.DataFrame(rows).rename(columns=lambda name: name.replace("share", "right"))


def broken_definitions(episodes: Table, beats: Table) -> list[str]:
    """A line for each episode that does not fit `labels.RHYTHMS`, and each V run that is none.

    `episodes` has the columns of `NAME.episodes.csv`. `beats` has `time_s` and `type`, and `rr_ms`
    if some intervals are unknown. An episode's beats are those with a type from its onset until
    before its offset; but a pause lasts from beat to beat, and holds no beat of any kind. Its rate
    is that of the intervals between its own beats.

    >>> episodes = {"onset_s": [0.0], "offset_s": [2.0], "rhythm": ["VT"]}
    >>> broken_definitions(episodes, {"time_s": [1.0], "type": ["V"]})
    ['VT at 0.0 s: fewer than 3 beats']
    """
    spans = as_segments(episodes)
    times, types = np.asarray(beats["time_s"], float), np.asarray(beats["type"], str)
    rr = np.diff(times, prepend=np.nan)
    rr[np.isnan(np.asarray(beats.get("rr_ms", rr), float))] = np.nan
    rr[(types == "") | (np.roll(types, 1) == "")] = np.nan
    owners = _episode_of_each(times, spans)
    broken = []
    for row, (name, onset, offset) in enumerate(
        zip(spans.label.tolist(), spans.onset, spans.offset, strict=True)
    ):
        own = np.flatnonzero(owners == row)
        if fault := _fault(name, offset - onset, types[own], rr[own[1:]]):
            broken.append(f"{name} at {onset:.1f} s: {fault}")
    names = np.where(owners >= 0, spans.label[owners], PAUSE)
    continues_a_run = (types == "V") & (np.roll(types, 1) == "V") & (rr < labels.SHORTEST_PAUSE_S)
    for second, stop in zip(
        *joined_runs(continues_a_run, 0, labels.FEWEST_IN_A_RUN - 1), strict=True
    ):
        if others := sorted(set(names[second - 1 : stop].tolist()) - set(_HOLDING_V_RUNS)):
            broken.append(f"V run at {times[second - 1]:.1f} s: within {', '.join(others)}")
    return broken


def _episode_of_each(times: np.ndarray, episodes: Segments) -> np.ndarray:
    """A beat at a pause's edge is its neighbour's, and one between two pauses has none: -1."""
    rows = np.searchsorted(episodes.onset[1:], times, "right")
    is_pause = np.r_[episodes.label == PAUSE, True]
    at_start = is_pause[rows] & (times - episodes.onset[rows] <= _ROUNDING_S)
    at_end = is_pause[rows] & (episodes.offset[rows] - times <= _ROUNDING_S) & ~at_start
    moved = rows - at_start + at_end
    return np.where((moved != rows) & is_pause[moved], -1, moved)


def _fault(name: str, seconds: float, types: np.ndarray, intervals: np.ndarray) -> str:
    """Empty if the episode fits its definition, or is of a class that has none."""
    if name not in RHYTHMS:
        return ""
    definition, typed = RHYTHMS[name], types[types != ""]
    shortest = {PAUSE: labels.SHORTEST_PAUSE_S, VF: labels.SHORTEST_VF_S}.get(name, 0)
    if seconds < shortest - _ROUNDING_S:
        return f"shorter than {shortest:g} s"
    if name == PAUSE and len(types):
        return "it holds a beat"
    if foreign := sorted(set(typed.tolist()) - set(definition.types)):
        return f"it holds {' and '.join(foreign)} beats"
    if len(typed) < definition.fewest_beats:
        return f"fewer than {definition.fewest_beats} beats"
    known, (slowest, fastest) = intervals[np.isfinite(intervals)], definition.rate_bpm
    if len(known) and not slowest <= 60 / known.mean() <= fastest:
        return f"at {60 / known.mean():.1f} /min"
    return ""


def _by_second(case: Case, found: Segments) -> tuple[np.ndarray, np.ndarray]:
    """The reference's name and the method's at the middle of each whole second."""
    middles = np.arange(int(case.duration + 1e-6)) + 0.5
    return names_at(reference_episodes(case), middles), names_at(found, middles)


def _classes(names: np.ndarray, merged: Mapping[str, str]) -> np.ndarray:
    return np.array([merged.get(name, name) for name in names.tolist()], str)


def _union(spans: Segments) -> Segments:
    return painted(Segments("marked", spans.onset, spans.offset))
