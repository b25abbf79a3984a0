"""The flags that commands share, and the loop over a batch of records."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgjax.errors import EcgjaxError, InputError, ReadError, one_line

if TYPE_CHECKING:
    import pandas as pd

    from ecgjax.record import Recording

Records = Annotated[
    list[Path], typer.Argument(metavar="RECORD...", help="Files, or folders of them.")
]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write into.")]
Rate = Annotated[
    float | None, typer.Option("--fs", help="Sampling rate in Hz, overruling the file's.")
]
Units = Annotated[
    str | None, typer.Option("--units", help="V, mV, uV or nV, overruling the file's.")
]
Leads = Annotated[
    list[str] | None, typer.Option("--leads", metavar="NAMES", help="Leads to use, such as II,V1.")
]
ModelPath = Annotated[
    str | None,
    typer.Option("--model", metavar="RUN", help="A run or model file, not the shipped model."),
]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a recipe's field.")
]


def complain(error: Exception) -> None:
    if isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}; check the path and its permissions"
    else:
        message = one_line(error)
    typer.echo(f"error: {message}", err=True)


def show_table(title: str, table: "pd.DataFrame") -> None:
    text = table.to_string(index=False, na_rep="", float_format=lambda value: f"{value:.4g}")
    typer.echo(f"\n{title}\n{text}")


class RecordBatch:
    """Works through records. One that fails is reported, and the others still finish."""

    def __init__(
        self, paths: Sequence[Path], fs: float | None, units: str | None, leads: list[str] | None
    ) -> None:
        self._paths, self._fs, self._units = paths, fs, units
        self._leads = leads and [name.strip() for names in leads for name in names.split(",")]
        self._failed = False

    def run(
        self, work: Callable[["Recording"], None], finish: Callable[[], None] = lambda: None
    ) -> None:
        """Call `work` on each recording, whose `name` is unique in the batch, and then `finish`.

        Exits with status 1 if any record failed.
        """
        from ecgjax.io import open_recording
        from ecgjax.progress import progress_bar

        files = self._files()
        # Folded, because the output folder may not tell upper from lower case.
        stems, taken = {file.stem.casefold() for file in files}, set[str]()
        with progress_bar("Records", len(files), show=len(files) > 1) as update:
            for done, file in enumerate(files):
                update(done, file.name)
                with self._reporting(file):
                    recording = open_recording(
                        file, fs=self._fs, units=self._units, leads=self._leads
                    )
                    name, repeat = recording.name, 1
                    while name.casefold() in (taken if repeat == 1 else taken | stems):
                        repeat += 1
                        name = f"{recording.name}-{repeat}"
                    if repeat > 1:
                        typer.echo(
                            f"warning: {file}: its name is taken; written as {name}", err=True
                        )
                    recording.name = name
                    taken.add(name.casefold())
                    work(recording)
        finish()
        if self._failed:
            raise typer.Exit(1)

    def _files(self) -> list[Path]:
        from ecgjax.io import find_records
        from ecgjax.io.reading import main_file

        files: dict[Path, Path] = {}
        for path in self._paths:
            with self._reporting(path):
                found = find_records(path) if path.is_dir() else [main_file(path)]
                if not found:
                    raise ReadError(
                        f"{path}: no records in this folder; give one with WFDB or DICOM files"
                    )
                # `100.*` names a header and its signal file, which are one record.
                files |= {file.resolve(): file for file in found}
        return list(files.values())

    @contextmanager
    def _reporting(self, path: Path) -> Iterator[None]:
        try:
            yield
        except (EcgjaxError, OSError) as error:
            named = isinstance(error, OSError) or str(error).startswith(str(path))
            complain(error if named else InputError(f"{path}: {error}"))
            self._failed = True
