"""`ecgjax pwaves` and `ecgjax weak-labels`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ecgjax.cli.common import Leads, ModelPath, Out, Rate, RecordBatch, Records, Units
from ecgjax.errors import InputError

if TYPE_CHECKING:
    from ecgjax.record import Recording


def pwaves(
    records: Records,
    out: Out = Path(),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
) -> None:
    """Find P waves, also within QRS and T: NAME.pwaves.csv."""
    import ecgjax
    from ecgjax.tasks.registry import model_for

    finder = model_for("pwave", model)

    def work(recording: "Recording") -> None:
        result = ecgjax.pwaves(recording, model=finder)
        result.save(out)
        typer.echo(result)

    RecordBatch(records, fs, units, leads).run(work)


def weak_labels(
    records: Records,
    out: Out = Path("weak-labels"),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
) -> None:
    """Label surface P waves from the CS electrograms beside them, into a folder to train on.

    It gets the surface leads as WFDB, and NAME.marks.json. --model is an electrogram model.
    """
    from ecgjax.io.marks import marks_path, write_marks
    from ecgjax.io.wfdb_writing import record_files, write_record
    from ecgjax.tasks.pwave.weak_labels import weak_labels as label
    from ecgjax.tasks.registry import model_for

    finder = model_for("electrogram", model)

    def work(recording: "Recording") -> None:
        header, samples = record_files(out, recording.name)
        for file in (header, samples, marks_path(header)):
            if file.exists():
                raise InputError(f"the result would replace {file}; choose another --out")
        surface, marks, notice = label(recording, finder)
        write_record(out, surface)
        write_marks(marks_path(header), marks, from_model=True, extras={"model": notice})
        typer.echo(
            f"{header}: {len(marks.select('P'))} P marks" + f" (model {notice})" * bool(notice)
        )

    RecordBatch(records, fs, units, leads).run(work)
