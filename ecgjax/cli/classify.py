"""`ecgjax classify`."""

from typing import TYPE_CHECKING, Annotated

import typer

from ecgjax.cli.batch import Rows, one_by_one
from ecgjax.cli.shared import Shared, on_records

if TYPE_CHECKING:
    from ecgjax.tasks.rhythm.result import Rhythm


@on_records()
def classify(
    shared: Shared,
    explain: Annotated[
        bool,
        typer.Option("--explain", help="Also draw what drove each label, in NAME.explained.png."),
    ] = False,
) -> None:
    """Name the rhythm and its episodes: rhythms.csv and NAME.episodes.csv."""
    import ecgjax
    from ecgjax.files import atomic_path

    classifier = shared.model_for("rhythm")
    infer = one_by_one(lambda recording: ecgjax.classify(recording, model=classifier))

    def save(result: "Rhythm") -> Rows:
        result.save(shared.out)
        if explain:
            with atomic_path(shared.out / f"{result.record.name}.explained.png") as scratch:
                result.explain().plot().savefig(scratch)
        typer.echo(result)
        return {"rhythms": result.to_frame()}

    settings = classifier.fingerprint, explain
    shared.predict("classify", settings, infer, save)
