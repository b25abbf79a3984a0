"""`ecgjax.annotate`."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from ecgjax.errors import InputError
from ecgjax.files import StrPath
from ecgjax.io.formats import main_file
from ecgjax.io.marks import marks_path
from ecgjax.io.reading import open_recording
from ecgjax.leads import coronary_sinus, find_leads
from ecgjax.record import Recording
from ecgjax.segments import Segments
from ecgjax.views import Columns
from ecgjax.widget.annotator import Annotator
from ecgjax.widget.editor import Editor
from ecgjax.widget.kinds import ATRIAL, KINDS, WAVES, Kind
from ecgjax.widget.store import Store

if TYPE_CHECKING:
    from ecgjax.tasks.registry import ModelLike

_MOST_LEADS = 32


def annotate(
    record: Recording | StrPath,
    kind: Literal["waves", "grades", "atrial"] = "waves",
    *,
    leads: Sequence[str] | None = None,
    marks: Segments | None = None,
    from_model: bool = True,
    model: "ModelLike" = None,
    file: StrPath | None = None,
) -> Annotator:
    """A JupyterLab widget to correct a record's waves, grades or atrial marks, at any length.

    It saves to `file`: by default `NAME.marks.json`, beside a record that is given by its path
    and otherwise in the working directory. Marks of this kind in that file are reopened. Without
    any, it starts from `marks`, or else from what `model` or the shipped weights find in `leads`.
    `from_model=False` says that a person made `marks`.
    """
    if kind not in KINDS:
        raise InputError(f"no kind {kind!r}; give {' or '.join(KINDS)}")
    if marks is not None and not isinstance(marks, Segments):
        raise InputError(
            f"marks is a {type(marks).__name__}; give Segments, such as delineate(record).waves"
        )
    recording, file = _opened(record, file)
    shown = recording if leads is None else Columns(recording, find_leads(leads, recording.leads))
    if not 1 <= len(shown.leads) <= _MOST_LEADS:
        raise InputError(f"{len(shown.leads)} leads to show; choose 1-{_MOST_LEADS} with leads=")

    store = Store(file, KINDS[kind], recording.n_samples / recording.fs)
    start, sources = store.marks()
    is_reopened = bool(np.isin(start.lead, ["", *shown.leads]).any())
    if not is_reopened:
        if marks is None:
            marks, from_model = _predicted(shown, KINDS[kind], model), True
        marks = _fitting(marks, shown, KINDS[kind])
        start = Segments.concatenate([start, marks])
        sources = np.r_[sources, np.full(len(marks), from_model)]
    return Annotator(shown, Editor(recording, KINDS[kind], start, sources), store, is_reopened)


def _opened(record: Recording | StrPath, file: StrPath | None) -> tuple[Recording, StrPath]:
    if isinstance(record, str | os.PathLike):
        # Samples are read for as long as the widget lives, whatever the directory is by then.
        path = main_file(Path(record).expanduser()).absolute()
        return open_recording(path), file or marks_path(path)
    if not isinstance(record, Recording):
        raise InputError(
            f"a {type(record).__name__} is not a record; give a path or ecgjax.Record(signal, fs)"
        )
    if file is None and record.name == "record":
        # Every unnamed record would open the marks of the last one.
        raise InputError('the record has no name to save under; give file="NAME.marks.json"')
    return record, file or f"{Path(record.name).name}.marks.json"


def _predicted(recording: Recording, kind: Kind, model: "ModelLike") -> Segments:
    # Late, so that annotating without a model does not wait for JAX.
    from ecgjax.tasks.delineation.api import delineate
    from ecgjax.tasks.electrogram.api import atrial
    from ecgjax.tasks.quality.api import quality

    if kind is WAVES:
        return delineate(recording, model=model).waves
    if kind is ATRIAL:
        named = None if coronary_sinus(recording.leads) else recording.leads
        result = atrial(recording, leads=named, model=model)
        if result.notice:
            warnings.warn(f"the model behind these marks is {result.notice}", stacklevel=3)
        return result.segments
    return quality(recording, model=model).segments


def _fitting(marks: Segments, recording: Recording, kind: Kind) -> Segments:
    """The marks that the widget can show, to the microsecond, which halves the file."""
    fit = marks[np.isin(marks.label, kind.names) & np.isin(marks.lead, ["", *recording.leads])]
    if len(marks) and not len(fit):
        raise InputError(
            f"none of the marks has a label of {kind.name} ({', '.join(kind.names)}) in the leads "
            f"{', '.join(recording.leads)}; check kind= and leads="
        )
    times = np.round([fit.onset, fit.offset, fit.peak], 6)
    if np.isinf(times).any():
        raise InputError("a mark has an infinite time; give NaN where it is unknown")
    return Segments(fit.label, times[0], times[1], times[2], fit.lead)
