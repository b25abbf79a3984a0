"""`ecgjax.score`: the EC57 tables of WFDB records, for ecgjax or for anyone's annotation files."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ecgjax.datasets.folders import files_in
from ecgjax.errors import EcgjaxError, InputError, ReadError
from ecgjax.evaluation.beats import holter_marks
from ecgjax.evaluation.ec57 import LEARNING_S, TOTALS, count_ec57, ec57_table, is_paced
from ecgjax.files import StrPath
from ecgjax.io import open_recording
from ecgjax.io.formats import main_file
from ecgjax.io.wfdb_header import read_header
from ecgjax.io.wfdb_holter import HOLTER, read_holter
from ecgjax.pipeline.analysis.verb import analyze
from ecgjax.pipeline.models import ModelLike
from ecgjax.progress import progress_bar
from ecgjax.segments import Segments


def _raise(error: Exception) -> None:
    raise error


def score(
    records: StrPath | Sequence[StrPath],
    *,
    test: StrPath | None = None,
    annotator: str | None = None,
    model: ModelLike = None,
    leads: Sequence[str] | None = None,
    start: float = LEARNING_S,
    on_error: Callable[[Exception], object] = _raise,
) -> pd.DataFrame:
    """Beats, runs, AF, VF and shutdown against each record's `.atr`, as ANSI/AAMI EC57 has it.

    `records` are WFDB records, or folders of them. What is scored is `test/NAME.annotator`: by
    default the folder is the record's, and the annotator `holter`. With neither, it is what ecgjax
    finds in these `leads` with this `model`. The first `start` seconds are not scored.

    There is a row for each record, then `gross` and `average`; docs/commands.md has the columns.
    `on_error` gets the error of a record that cannot be scored, and if it returns, the others are.
    """
    if not start >= 0:
        raise InputError(f"a start of {start:g} s; give 0 or more")
    is_ours = test is None and annotator is None
    if not is_ours and (model is not None or leads):
        raise InputError("annotation files are scored as they are; leave the model and leads out")
    headers, counts, paced = _headers(records, on_error), {}, []
    with progress_bar("Records", len(headers), show=len(headers) > 1) as update:
        for done, (name, header) in enumerate(headers.items()):
            update(done, name)
            try:
                fs, duration = _rate_and_duration(header, start)
                reference = read_holter(header.with_suffix(".atr"), fs, duration)
                if is_ours:
                    found = _found_by_ecgjax(header, model, leads)
                else:
                    file = Path(
                        test or header.parent, f"{name}.{(annotator or HOLTER).lstrip('.')}"
                    )
                    found = read_holter(file, fs, duration)
            except (EcgjaxError, OSError) as error:
                on_error(error)
                continue
            counts[name] = count_ec57(reference, found, fs, duration, start)
            paced += [name] * is_paced(reference)
    return ec57_table(counts, paced) if counts else pd.DataFrame()


def _headers(
    records: StrPath | Sequence[StrPath], on_error: Callable[[Exception], object]
) -> dict[str, Path]:
    """By name, which has to tell a record's row, and its annotation file, from the others'."""
    paths: Sequence[Any] = records if isinstance(records, list | tuple) else [records]
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("give the paths of WFDB records, which have their .atr files beside them")
    headers: dict[str, Path] = {}
    for path in paths:
        try:
            found = _annotated_headers(Path(path))
        except EcgjaxError as error:
            on_error(error)
            continue
        for header in found:
            if header.stem in TOTALS or not headers.setdefault(header.stem, header).samefile(
                header
            ):
                on_error(InputError(f"{header}: its name is taken; score it apart, or rename it"))
    return headers


def _annotated_headers(path: Path) -> list[Path]:
    candidates = files_in(path, "*.hea") if path.is_dir() else [main_file(path)]
    found = [own for own in candidates if own.suffix == ".hea" and own.with_suffix(".atr").exists()]
    if not found:
        raise ReadError(
            f"{path}: no WFDB record with reference annotations; put NAME.atr beside NAME.hea"
        )
    return found


def _rate_and_duration(header: Path, start: float) -> tuple[float, float]:
    """From the header alone if it says, so that annotations can be scored without the signal."""
    try:
        stated = read_header(header)
    except ReadError as error:
        raise ReadError(f"{header}: {error}") from error
    if stated.fs and stated.n_frames:
        fs, duration = stated.fs, stated.n_frames / stated.fs
    else:
        recording = open_recording(header)
        fs, duration = stated.fs or recording.fs, recording.n_samples / recording.fs
    if duration <= start:
        raise InputError(f"{header}: it ends within the first {start:g} s; score it with --start 0")
    return fs, duration


def _found_by_ecgjax(header: Path, model: ModelLike, leads: Sequence[str] | None) -> Segments:
    result = analyze(open_recording(header, leads=leads), model=model, marks=False)
    if not result.waves or not result.rhythm:
        raise InputError(f"{header}: it has no surface lead; name one with --leads")
    return holter_marks(result.waves, result.rhythm)
