"""The tables that the model cards quote, and that `ecgjax weights` and `ecgjax evaluate` print."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecgjax.datasets.corpus import check_split, corpora
from ecgjax.errors import DataError, InputError
from ecgjax.evaluation import beats, classes, ec57, episodes, grades, waves
from ecgjax.evaluation import card_answers as answers
from ecgjax.evaluation.card_data import (
    AVNRT,
    COMPLETE_BLOCK,
    EXERCISE,
    NO_ECG,
    OTHER_HOSPITALS,
    SIMULATED_NO_ECG,
    cases_of,
)
from ecgjax.evaluation.cart import cart_table
from ecgjax.evaluation.cases import Case, each_read, patients_of
from ecgjax.evaluation.probes import probe_table
from ecgjax.evaluation.questions import question_table
from ecgjax.evaluation.statements import statement_table
from ecgjax.inference.model import Model
from ecgjax.labels import AF, AFL, GRADES, RHYTHMS, SB, SR, ST, SVT, WAVES
from ecgjax.metrics.counts import detection_row, share_row
from ecgjax.pipeline.reading import Models, Reading
from ecgjax.progress import progress_bar
from ecgjax.segments import Segments

Tables = dict[str, pd.DataFrame]

_RESTING_CLASSES = (SR, ST, AF, AFL, SVT)
# rdb's sinus rhythm and sinus arrhythmia go down to rates that are bradycardia by our limit.
_RESTING_NAMES = dict.fromkeys(["SI", SB], SR)
_MOST_FAULTS_SHOWN = 3


class Card(NamedTuple):
    """One table of scores."""

    title: str
    data: tuple[str, ...]
    """The data sets that it has rows for."""
    answer: Callable[[answers.Read], Any]
    table: Callable[[Sequence[Case], Sequence[Any]], pd.DataFrame]
    """From one data set's cases, and the answer for each."""
    applies: Callable[[Case], bool] = lambda case: False
    """Whether a record of any other data set, such as the user's own, has what it takes."""
    pooled: bool = False
    """Whether it also has rows for all its data sets together."""


def card_tables(
    models: Models | None,
    split: str = "test",
    only: Sequence[str] | None = None,
    most: int | None = None,
    data: Sequence[str] | None = None,
) -> Tables:
    """The tables of `CARDS` by name, or `only` some of them, with 95 % limits over patients.

    `models` are by task, and the shipped ones serve for the rest. `most` is the number of records
    to read of each data set. `data` are the sets to read in place of each table's own, and may be
    folders of marked records or `simulated`. A public set that is absent is left out, and so is a
    table that then has no rows.
    """
    check_split(split)
    names = list(CARDS) if only is None else [only] if isinstance(only, str) else only
    if unknown := [name for name in names if name not in CARDS]:
        raise InputError(f"no table {unknown[0]!r}; choose from {', '.join(CARDS)}")
    cards = {name: CARDS[name] for name in names}
    sets = list(dict.fromkeys(data or (own for card in cards.values() for own in card.data)))
    answered: dict[str, dict[str, list[tuple[Case, Any]]]] = {name: {} for name in cards}
    with progress_bar("Scoring", len(sets)) as update:
        for done, name in enumerate(sets):
            update(done, name)
            for table, pairs in _answered(cards, name, split, most, models or {}).items():
                answered[table][name] = pairs
    tables = {name: _table(cards[name], own) for name, own in answered.items() if own}
    return {name: table for name, table in tables.items() if len(table)}


def tables_by_patient(
    models_for: Callable[[str], Models],
    splits: Sequence[str],
    only: Sequence[str],
    data: Sequence[str],
) -> Tables:
    """`card_tables` of several splits together, with each patient read by models of their own."""
    answered: dict[str, dict[str, list[tuple[Case, Any]]]] = {name: {} for name in only}
    for case in (own for name in data for split in splits for own in cases_of(name, split)):
        models = models_for(case.patient)
        read = answers.Read(case, Reading(case.recording, models), models)
        for name in (name for name in only if case.data in CARDS[name].data):
            answered[name].setdefault(case.data, []).append((case, CARDS[name].answer(read)))
    return {name: _table(CARDS[name], own) for name, own in answered.items() if own}


def evaluate_encoder(model: Model, split: str) -> Tables:
    """The encoder's tables, on the data sets of the model's recipe."""
    return evaluate(model, split, list(_ENCODER_CARDS))


def evaluate_sequence(model: Model, split: str) -> Tables:
    """The sequence model's tables, on the data sets of the model's recipe."""
    return evaluate(model, split, list(_SEQUENCE_CARDS))


def evaluate(model: Model, split: str, only: Sequence[str]) -> Tables:
    """`card_tables` for one model, on the data sets of its recipe."""
    data = model.recipe.data
    if tables := card_tables({model.design.task: model}, split, only, data=data):
        return tables
    raise DataError(
        f"{', '.join(data)}: no record of the {split} split has marks to score this model by; "
        "add marked records of more patients, or run `ecgjax data fetch`"
    )


def resting_table(cases: Sequence[Case], labels: Sequence[str]) -> pd.DataFrame:
    """For rdb, whose records have one rhythm each. Atrial tachycardia is left out."""
    return classes.record_table(cases, labels, _RESTING_CLASSES, _RESTING_NAMES)


def _answered(
    cards: Mapping[str, Card], data: str, split: str, most: int | None, models: Models
) -> dict[str, list[tuple[Case, Any]]]:
    """One data set's cases with each table's answers. A record is read once for all tables."""
    is_listed = data in corpora() or any(data in card.data for card in CARDS.values())
    if is_listed and not any(data in card.data for card in cards.values()):
        return {}
    cases, found = cases_of(data, split, most), defaultdict(list)
    for case, reading in zip(cases, each_read([c.recording for c in cases], models), strict=True):
        for name, card in cards.items():
            if data in card.data if is_listed else card.applies(case):
                found[name].append((case, card.answer(answers.Read(case, reading, models))))
    return found


def _table(card: Card, by_data: Mapping[str, list[tuple[Case, Any]]]) -> pd.DataFrame:
    sets = dict(by_data)
    if card.pooled and len(sets) > 1:
        sets["all of these"] = [pair for pairs in by_data.values() for pair in pairs]
    parts = {data: card.table(*zip(*pairs, strict=True)) for data, pairs in sets.items()}
    return pd.concat(parts, names=["data"]).reset_index("data").reset_index(drop=True)


def _boundary_table(cases: Sequence[Case], found: Sequence[Segments]) -> pd.DataFrame:
    counts = [
        waves.count_boundaries(case, own).assign(patient=case.patient)
        for case, own in zip(cases, found, strict=True)
    ]
    return waves.boundary_table(pd.concat(counts, ignore_index=True))


def _mean_detection(cases: Sequence[Case], times: Sequence[np.ndarray]) -> pd.DataFrame:
    mean = beats.detection_table(cases, times).tail(1)
    return mean.assign(record=f"mean of {len(cases)}").rename(columns={"record": "records"})


def _p_wave_table(cases: Sequence[Case], counts: Sequence[dict[str, np.ndarray]]) -> pd.DataFrame:
    judged = [(case.patient, own) for case, own in zip(cases, counts, strict=True) if own]
    return pd.DataFrame(
        {"method": name} | detection_row([own[name] for _, own in judged], [p for p, _ in judged])
        for name in (judged[0][1] if judged else ())
    )


def _placed_table(cases: Sequence[Case], strips: Sequence[list[Any]]) -> pd.DataFrame:
    groups = defaultdict(list)
    for case, own in zip(cases, strips, strict=True):
        for (leads, way), counts in own:
            for name in ("all", way):
                groups[leads, name].append((counts, case.patient))
    return pd.DataFrame(
        {"leads": leads, "placed": way} | detection_row(*zip(*own, strict=True))
        for (leads, way), own in groups.items()
    )


def _label_table(cases: Sequence[Case], labels: Sequence[str]) -> pd.DataFrame:
    return classes.record_table(cases, labels, list(RHYTHMS))


def _motion_table(cases: Sequence[Case], windows: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return grades.motion_table(pd.concat(windows))


def _definition_table(
    cases: Sequence[Case], faults: Sequence[tuple[int, list[str]]]
) -> pd.DataFrame:
    lines = [
        f"{case.recording.name}: {line}"
        for case, (_, own) in zip(cases, faults, strict=True)
        for line in own
    ]
    sizes = {"records": len(cases), "episodes": sum(count for count, _ in faults)}
    first = "; ".join(lines[:_MOST_FAULTS_SHOWN])
    return pd.DataFrame([sizes | {"broken": len(lines), "such_as": first}])


def _renamed_table(cases: Sequence[Case], seconds: Sequence[tuple[float, float]]) -> pd.DataFrame:
    renamed, compared = np.transpose(seconds)
    row = share_row(renamed, compared, patients_of(cases))
    shares = renamed / compared
    worst = {"worst_record": cases[shares.argmax()].recording.name, "worst_share": shares.max()}
    return pd.DataFrame([row | worst])


def _has(*labels: str) -> Callable[[Case], bool]:
    return lambda case: bool(np.isin(case.marks.label, labels).any())


def _has_edges(case: Case) -> bool:
    marked = case.marks.select(WAVES)
    return bool(np.isfinite([marked.onset, marked.offset]).any())


_HOLTERS, _ARRESTS = ("mitdb", "svdb"), ("cudb", "vfdb")
_LONG = (*_HOLTERS, *_ARRESTS, "nsrdb", EXERCISE)

_ENCODER_CARDS = {
    "boundaries": Card(
        "The edges of waves", ("ludb", "qtdb"), answers.found_waves, _boundary_table, _has_edges
    ),
    "beats": Card(
        "Beats found", _HOLTERS, answers.beat_times, _mean_detection, _has("beat", *beats.MARKS)
    ),
    "p_waves": Card(
        "Marked P waves",
        ("ludb", "rdb", "butpdb"),
        answers.p_wave_counts,
        _p_wave_table,
        _has("P"),
    ),
    "resting_p_waves": Card("P waves by rhythm", ("rdb",), answers.resting_p_waves, question_table),
    "hidden_p_waves": Card(
        "P waves placed within QRS and T",
        ("ludb", "rdb", *_HOLTERS),
        answers.placed_counts,
        _placed_table,
    ),
    "steady_p_waves": Card(
        "P waves in third-degree block", ("irhythm",), answers.steady_p_waves, question_table
    ),
    "implied_p_waves": Card(
        "Real hidden P waves", (COMPLETE_BLOCK,), answers.implied_p_waves, question_table
    ),
    "retrograde_p_waves": Card(
        "Real retrograde P waves", (AVNRT,), answers.retrograde_p_waves, question_table
    ),
    "grades": Card(
        "Marked grades", (), answers.grade_runs, grades.marked_grade_table, _has(*GRADES)
    ),
    "motion": Card("Motion artefacts", ("ctu_motion",), answers.motion_windows, _motion_table),
    "usable": Card(
        "The quality of whole records",
        tuple(grades.BAD_LABELS),
        answers.verdict,
        grades.record_table,
    ),
    "unusable_vf": Card(
        "VF graded unusable", _ARRESTS, answers.unusable_vf, question_table, pooled=True
    ),
    "probes": Card("Linear probes", ("ptbxl",), answers.encoder, probe_table),
}
_SEQUENCE_CARDS = {
    "cart": Card("Our intervals less the cart's", ("chapman",), answers.summary, cart_table),
    "st_shift": Card("An added ST shift", ("chapman",), answers.recovered_st, question_table),
    "statements": Card(
        "Statements about twelve leads",
        ("ptbxl", OTHER_HOSPITALS, "chapman"),
        answers.statements,
        statement_table,
    ),
    "ec57": Card(
        "Beats, runs and episodes by EC57", _HOLTERS, answers.beats_and_episodes, ec57.gross_table
    ),
    "beat_types": Card(
        "Beats of each type, in whole records",
        _HOLTERS,
        answers.beats_and_episodes,
        beats.type_table,
        _has(*beats.MARKS),
    ),
    "families": Card("One decision a family", _HOLTERS, answers.families, question_table),
    "seconds": Card(
        "Seconds of each rhythm",
        ("irhythm", "mitdb"),
        answers.found_episodes,
        episodes.second_table,
        _has(*RHYTHMS),
    ),
    "overlooked": Card(
        "Grave rhythms called sinus or AF",
        ("irhythm",),
        answers.found_episodes,
        episodes.overlooked_table,
    ),
    "resting": Card("The rhythm of a resting ECG", ("rdb",), answers.label, resting_table),
    "labels": Card(
        "The rhythm of a record",
        ("chapman",),
        answers.label,
        _label_table,
        lambda case: case.group in RHYTHMS,
    ),
    "ventricular": Card(
        "Seconds of VF and VT",
        _ARRESTS,
        answers.found_episodes,
        episodes.ventricular_table,
        pooled=True,
    ),
    "alarms": Card("VT alarms", ("cinc2015",), answers.found_episodes, episodes.alarm_table),
    "false_findings": Card(
        "Findings in people without an arrhythmia",
        (EXERCISE, "ctu_motion", "nsrdb"),
        answers.false_findings,
        question_table,
    ),
    "not_ecg": Card(
        "Signals that are no ECG",
        (NO_ECG, SIMULATED_NO_ECG),
        answers.time_with_a_rhythm,
        question_table,
    ),
    "noisy_records": Card(
        "Noisy records", ("cinc2017",), answers.noise_with_a_rhythm, question_table
    ),
    "definitions": Card(
        "Episodes against their definitions",
        (*_LONG, "irhythm", "ctu_motion", "cinc2015", "rdb"),
        answers.faults,
        _definition_table,
        lambda case: True,
        pooled=True,
    ),
    "renamed": Card(
        f"Time renamed when a record starts {answers.CUT_S} s later",
        _LONG,
        answers.renamed,
        _renamed_table,
        pooled=True,
    ),
    "calibration": Card(
        "Episodes that are right, by their probability",
        ("irhythm", "mitdb"),
        answers.episode_table,
        episodes.calibration_table,
        _has(*RHYTHMS),
        pooled=True,
    ),
}
CARDS = _ENCODER_CARDS | _SEQUENCE_CARDS
"""Every table by its name."""
