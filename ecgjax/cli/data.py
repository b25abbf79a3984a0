"""`ecgjax data list`, `fetch`, `verify` and `prepare`."""

from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from ecgjax.cli.common import complain
from ecgjax.errors import DataError, EcgjaxError

app = typer.Typer(
    help="List, fetch, verify and prepare data sets, under ECGJAX_DATA.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Names = Annotated[list[str], typer.Argument(metavar="NAME...", help="From `ecgjax data list`.")]
_MOST_NAMED = 5


@app.command("list")
def list_sets(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAME]...", help="Show their source and terms.")
    ] = None,
) -> None:
    """List the public data sets, and how many records of each are here."""
    from ecgjax.datasets.corpus import data_root, get_corpus
    from ecgjax.datasets.manifest import get_source, sources

    chosen = [get_source(name) for name in names] if names else list(sources().values())
    typer.echo(f"{'name':12}{'records':>8}  {'licence':13}title")
    for source in chosen:
        corpus = get_corpus(source.name)
        try:
            found = corpus.find(corpus.folder) if corpus.folder.is_dir() else ()
            count = str(len({entry.path for entry in found if not entry.fault}) or "-")
        except (EcgjaxError, OSError) as error:
            typer.echo(f"warning: {error}", err=True)
            count = "?"
        licence = source.licence + ("" if source.licence_checked else " *")
        typer.echo(f"{source.name:12}{count:>8}  {licence:13}{source.title}")
        if names:
            typer.echo(f"  Version {source.version}, {source.source}\n  {source.terms}")
    if not all(source.licence_checked for source in chosen):
        typer.echo("* not checked on the upstream page")
    typer.echo(f"Data sets are in {data_root()}; set ECGJAX_DATA to change that.")


@app.command()
def fetch(
    names: Names,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="Use in place of https://physionet.org/files.")
    ] = None,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Fetch files that differ again, keeping NAME.replaced."),
    ] = False,
) -> None:
    """Download data sets. Run it again to go on after an interruption."""
    from ecgjax.datasets import download
    from ecgjax.datasets.corpus import data_root
    from ecgjax.datasets.manifest import get_source

    def work(name: str) -> None:
        source, folder = get_source(name), data_root() / name
        typer.echo(f"{name}: {source.terms}")
        result = download.fetch(source, folder, mirror=mirror, replace=replace)
        counts = f"{len(result.downloaded)} files downloaded, {len(result.present)} already there"
        typer.echo(f"{name}: {counts}, in {folder}")
        problems = []
        if result.differing:
            problems.append(
                f"files that differ from upstream's were left alone: {_some(result.differing)}; "
                "add --replace to fetch them again"
            )
        if result.failed:
            failures = _some([f"{file} ({cause})" for file, cause in result.failed.items()])
            problems.append(f"not fetched: {failures}; try again, or give --mirror")
        if problems:
            raise DataError(f"{name}: {'. Also, '.join(problems)}")

    _for_each(names, work)


@app.command()
def verify(names: Names) -> None:
    """Check files against upstream's checksums. Missing files are no error; corrupt ones are."""
    from ecgjax.datasets import checksums
    from ecgjax.datasets.corpus import data_root
    from ecgjax.datasets.manifest import get_source

    def work(name: str) -> None:
        source, folder = get_source(name), data_root() / name
        if not folder.is_dir():
            raise DataError(f"{folder}: no such folder; run `ecgjax data fetch {name}`")
        good, missing, corrupt = checksums.verify(source, folder)
        typer.echo(f"{name}: {len(good)} good, {len(missing)} missing, {len(corrupt)} corrupt")
        if missing:
            typer.echo(f"  missing: {_some(missing)}")
        for file in corrupt:
            typer.echo(f"  corrupt: {file}")
        if corrupt:
            raise DataError(f"{folder}: corrupt files; run `ecgjax data fetch {name} --replace`")

    _for_each(names, work)


@app.command()
def prepare(
    names: Annotated[
        list[str],
        typer.Argument(metavar="DATA...", help="Names, or your own folders or label tables."),
    ],
    fs: Annotated[float, typer.Option("--fs", help="The cache's sampling rate in Hz.")] = 250,
) -> None:
    """Build the caches that training reads, and list the records that were skipped."""
    from collections import Counter

    from ecgjax.datasets import cache
    from ecgjax.datasets.corpus import SPLITS, get_corpus

    def work(name: str) -> None:
        built = cache.prepare(get_corpus(name), fs, warn=False)
        splits = ", ".join(f"{len(built.split(split))} {split}" for split in SPLITS)
        typer.echo(f"{name}: {len(built.records)} records ({splits}) at {fs:g} Hz in {built.path}")
        labels = Counter(label for record in built.records for label in record.entry.labels)
        if labels:
            counts = [f"{label} ({count})" for label, count in labels.most_common()]
            typer.echo(f"  labels: {_some(counts, 12)}")
        for reason in built.skipped.values():
            typer.echo(f"  skipped: {reason}")

    _for_each(names, work)


def _for_each(names: Sequence[str], work: Callable[[str], None]) -> None:
    """One that fails is reported, the others still finish, and the exit status is 1."""
    failed = False
    for name in names:
        try:
            work(name)
        except (EcgjaxError, OSError) as error:
            complain(error)
            failed = True
    if failed:
        raise typer.Exit(1)


def _some(items: Sequence[str], most: int = _MOST_NAMED) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
