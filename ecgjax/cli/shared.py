"""The argument and flags that the commands on records share, declared once."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgjax.cli.batch import RecordBatch
from ecgjax.cli.common import Leads, Marks, ModelPath, Modules, Out, Rate, Records, Shard, Units
from ecgjax.gpus import keep_to_own_gpus
from ecgjax.inference.modules import import_modules

if TYPE_CHECKING:
    from ecgjax.inference.model import Model

Command = Callable[..., None]


@dataclass(frozen=True)
class Shared:
    records: Records
    out: Out = Path()
    fs: Rate = None
    units: Units = None
    leads: Leads = None
    model: ModelPath = None
    modules: Modules = None
    shard: Shard = None
    marks: Marks = True

    def batch(self, reserved: tuple[str, ...] = ()) -> RecordBatch:
        return RecordBatch(
            self.records, self.fs, self.units, self.leads, reserved=reserved, marks=self.marks
        )

    def predict(
        self, command: str, settings: object, infer: Any, save: Any, binary: Sequence[str] = ()
    ) -> None:
        """See `RecordBatch.predict`."""
        self.batch().predict(command, settings, self.out, self.shard, infer, save, binary=binary)

    def fingerprints(self, task: str | None = None) -> list[str]:
        """Of the models that `--model` gives, which are checked here, before any record is read."""
        from ecgjax.inference.programs import keep_on_disk
        from ecgjax.pipeline.models import models_of

        keep_on_disk()
        return [model.fingerprint for model in models_of(self.model, task).values()]

    def model_for(self, task: str) -> "Model":
        """That of `--model`, or the shipped one. Its programs are kept for the next command."""
        from ecgjax.inference.programs import keep_on_disk
        from ecgjax.pipeline.models import model_for

        keep_on_disk()
        return model_for(task, self.model)


def on_records(out: str = ".", predicts: bool = True) -> Callable[[Command], Command]:
    """Give a command the fields of `Shared` as flags, and pass them as its first argument.

    One that `predicts` runs a verb, and so takes `--shard` and `--no-marks`.
    """
    shared = dict(inspect.signature(Shared).parameters)
    shared["out"] = shared["out"].replace(default=Path(out))
    if not predicts:
        del shared["shard"], shared["marks"]

    def decorated(command: Command) -> Command:
        @wraps(command)
        def run(**given: Any) -> None:
            options = Shared(**{name: given.pop(name) for name in shared})
            if options.shard:
                keep_to_own_gpus()
            import_modules(options.modules)
            command(options, **given)

        # typer reads a command's flags from its signature.
        _, *own = inspect.signature(command).parameters.values()
        flags = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in (*shared.values(), *own)]
        run.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
        run.__annotations__ = {flag.name: flag.annotation for flag in flags}
        return run

    return decorated
