"""A delineator's scores on whole data sets."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecgjax.datasets.corpus import get_corpus
from ecgjax.errors import DataError
from ecgjax.inference.model import Model
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.record import Record
from ecgjax.segments import Segments
from ecgjax.tasks.delineation import scoring
from ecgjax.tasks.delineation.api import delineate
from ecgjax.tasks.delineation.data.records import SIMULATED, simulated_records
from ecgjax.tasks.delineation.network import WAVES

Method = Callable[[Record], tuple[Segments, np.ndarray]]
"""Anything that finds the waves of each lead, and the times of the beats."""

# Signal this far from any mark changes no score, and is most of a QTDB record.
_MARGIN_S = 15.0
_UNMARKED = ("cudb", "cinc2015", "chapman", "ptbxl", "cinc2017")
"""They teach cues, and have no waves or beats to score by."""


class Case(NamedTuple):
    data: str
    record: Record
    patient: str
    groups: tuple[str, ...]


class Outcome(NamedTuple):
    method: str
    case: Case
    waves: Segments
    beats: np.ndarray


def method_of(model: Model) -> Method:
    return partial(_waves, model)


def evaluate(model: Model, split: str) -> dict[str, pd.DataFrame]:
    cases = [
        case
        for name in model.recipe.data
        if name not in _UNMARKED
        for case in cases_of(name, split)
    ]
    if not cases:
        raise DataError(f"the {split} split has no marked record; add records of more patients")
    return tables(run_methods({model.recipe.name: method_of(model)}, cases))


def cases_of(data: str, split: str, simulated: int = 26) -> Iterator[Case]:
    """A data set's marked records at their own rate, cut down to where the marks are."""
    if data == SIMULATED:
        for record in simulated_records(split, simulated, 500.0):
            yield Case(data, record, record.name, (record.name.split("-")[1],))
        return
    corpus = get_corpus(data)
    for entry in corpus.entries(split):
        record = Record.load(corpus.load(entry))
        times = record.marks.select([*WAVES, "beat"]).middle
        if len(times):
            start = max(0, np.floor(times.min() - _MARGIN_S))
            yield Case(
                data,
                Record.load(record, start, times.max() + _MARGIN_S),
                entry.patient,
                entry.labels,
            )


def run_methods(methods: Mapping[str, Method], cases: Sequence[Case]) -> list[Outcome]:
    return [
        Outcome(name, case, *method(case.record))
        for name, method in methods.items()
        for case in cases
    ]


def tables(outcomes: Sequence[Outcome]) -> dict[str, pd.DataFrame]:
    """`boundaries`, `rhythms`, `samples` and `beats`, as far as the marks allow each."""
    result = {}
    with_waves = [outcome for outcome in outcomes if len(outcome.case.record.marks.select(WAVES))]
    if with_waves:
        counts = boundary_counts(with_waves)
        result["boundaries"] = scoring.boundary_table(counts, ["data", "method"])
        if any(outcome.case.groups and outcome.case.data != SIMULATED for outcome in with_waves):
            result["rhythms"] = rhythm_table(counts[counts["data"] != SIMULATED])
        result["samples"] = _samples(with_waves)
    with_beats = [outcome for outcome in outcomes if len(outcome.case.record.marks.select("beat"))]
    if with_beats:
        result["beats"] = _beats(with_beats)
    return result


def boundary_counts(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    parts = []
    for method, case, waves, _ in outcomes:
        counts = scoring.count_boundaries(case.record, waves)
        parts.append(
            counts.assign(data=case.data, method=method, group=[list(case.groups)] * len(counts))
        )
    return pd.concat(parts, ignore_index=True)


def rhythm_table(counts: pd.DataFrame) -> pd.DataFrame:
    """A record that is in two groups counts in both."""
    grouped = counts.explode("group").dropna(subset="group").sort_values("group", kind="stable")
    return scoring.boundary_table(grouped, ["data", "method", "group"])


def _waves(model: Model, record: Record) -> tuple[Segments, np.ndarray]:
    """Every beat counts, flagged or not. Grades change no wave, so only beat marks need them."""
    result = delineate(record, model=model, grade=len(record.marks.select("beat")) > 0)
    return result.waves, result.beats["time_s"].to_numpy()


def _samples(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    confusions: dict[tuple[str, str], list[np.ndarray]] = {}
    for method, case, waves, _ in outcomes:
        confusions.setdefault((case.data, method), []).append(
            scoring.count_samples(case.record, waves)
        )
    parts = {key: scoring.sample_table(matrices) for key, matrices in confusions.items()}
    keys = ["data", "method"]
    return pd.concat(parts, names=keys).reset_index(keys).reset_index(drop=True)


def _beats(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    scores = pd.DataFrame(
        {"data": case.data, "method": method, "record": case.record.name, "patient": case.patient}
        | scoring.score_beats(case.record, beats)
        for method, case, _, beats in outcomes
    )
    parts = []
    for (data, method), group in scores.groupby(["data", "method"], sort=False):
        values = group[["se", "ppv", "f1"]].fillna(0).to_numpy()
        means = with_intervals(
            lambda rows, values=values: dict(
                zip(("se", "ppv", "f1"), values[rows].mean(0), strict=True)
            ),
            group["patient"],
            ("f1",),
        )
        mean = {"data": data, "method": method, "record": "mean", "n": group["n"].sum(), **means}
        parts += [group.drop(columns="patient"), pd.DataFrame([mean])]
    return pd.concat(parts, ignore_index=True)
