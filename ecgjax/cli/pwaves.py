"""`ecgjax pwaves` and `ecgjax weak-labels`."""

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from ecgjax.cli.batch import RecordBatch, one_by_one
from ecgjax.cli.common import Leads, ModelPath, Out, Rate, Records, Shard, Units, command_model
from ecgjax.errors import InputError

if TYPE_CHECKING:
    from ecgjax.record import Recording
    from ecgjax.tasks.pwave.result import PWaves


def pwaves(
    records: Records,
    out: Out = Path(),
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    model: ModelPath = None,
    shard: Shard = None,
) -> None:
    """Find P waves, also within QRS and T: NAME.pwaves.csv."""
    import ecgjax

    finder = command_model("pwave", model)

    infer = one_by_one(lambda recording: ecgjax.pwaves(recording, model=finder))

    def save(result: "PWaves") -> None:
        result.save(out)
        typer.echo(result)

    batch = RecordBatch(records, fs, units, leads)
    batch.predict("pwaves", finder.fingerprint, out, shard, infer, save)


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
    from ecgjax.tasks.pwave.data.weak_labels import weak_labels as label

    finder = command_model("electrogram", model)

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
