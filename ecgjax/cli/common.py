"""The flags that commands share, and the loop over a batch of records."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecgjax.errors import EcgjaxError, InputError, ReadError, one_line

if TYPE_CHECKING:
    import pandas as pd

    from ecgjax.io.reading import FileRecording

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


def complain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        message = f"{error.filename}: {error.strerror}; check the path and its permissions"
    else:
        message = one_line(error)
    typer.echo(f"error: {message}", err=True)
    return message


def show_table(title: str, table: "pd.DataFrame") -> None:
    text = table.to_string(index=False, na_rep="", float_format=lambda value: f"{value:.4g}")
    typer.echo(f"\n{title}\n{text}")


class RecordBatch:
    """Works through records. One that fails is reported, and the others still finish."""

    def __init__(
        self,
        paths: Sequence[Path],
        fs: float | None,
        units: str | None,
        leads: list[str] | None,
        montage: Any = None,
        reserved: Sequence[str] = (),
    ) -> None:
        """No record gets one of the `reserved` names."""
        self._reserved = reserved
        self._paths, self._fs, self._units, self._montage = paths, fs, units, montage
        self.failures: dict[Path, str] = {}
        self._leads = leads and [name.strip() for names in leads for name in names.split(",")]

    def run(
        self, work: Callable[["FileRecording"], None], finish: Callable[[], object] = lambda: None
    ) -> None:
        """Call `work` on each recording, whose `name` is unique in the batch, and then `finish`.

        Exits with status 1 if any record failed.
        """
        from ecgjax.io import open_recording
        from ecgjax.progress import progress_bar

        files = self._files
        # Folded, because the output folder may not tell upper from lower case.
        stems, taken = {file.stem.casefold() for file in files}, set(self._reserved)
        with progress_bar("Records", len(files), show=len(files) > 1) as update:
            for done, file in enumerate(files):
                update(done, file.name)
                with self._reporting(file):
                    recording = open_recording(
                        file,
                        fs=self._fs,
                        units=self._units,
                        leads=self._leads,
                        montage=self._montage,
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
        if self.failures:
            raise typer.Exit(1)

    def write_table(self, file: Path, rows: list["pd.DataFrame"]) -> "pd.DataFrame":
        """One table for the whole batch, unless no record finished."""
        import pandas as pd

        from ecgjax.files import write_csv

        if not rows:
            return pd.DataFrame()
        if self.is_input(file):
            raise InputError(f"the result would replace {file}; choose another --out")
        table = pd.concat(rows, ignore_index=True)
        write_csv(file, table.round(6))
        return table

    def is_input(self, file: Path) -> bool:
        """By device and inode, which no link or spelling of a path changes."""
        return file.exists() and _identity(file) in self._identities

    @cached_property
    def _identities(self) -> set[tuple[int, int]]:
        from ecgjax.io.wfdb import signal_files

        parts = [part for f in self._files if f.suffix == ".hea" for part in signal_files(f)]
        return {_identity(file) for file in (*self._files, *parts) if file.exists()}

    @cached_property
    def _files(self) -> list[Path]:
        from ecgjax.io.formats import find_records, main_file

        files: dict[Path, Path] = {}
        for path in self._paths:
            with self._reporting(path):
                found = find_records(path) if path.is_dir() else [main_file(path)]
                if not found:
                    raise ReadError(f"{path}: no records in this folder; give one with ECG files")
                # `100.*` names a header and its signal file, which are one record.
                files |= {file.resolve(): file for file in found}
        return list(files.values())

    @contextmanager
    def _reporting(self, path: Path) -> Iterator[None]:
        try:
            yield
        except (EcgjaxError, OSError) as error:
            named = isinstance(error, OSError) or str(error).startswith(str(path))
            self.failures[path] = complain(error if named else InputError(f"{path}: {error}"))


def _identity(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_dev, status.st_ino
