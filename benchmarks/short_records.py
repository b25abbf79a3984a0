"""Resting ECGs: one as a whole process, one once compiled, and a folder of many."""

import argparse
import compileall
import shutil
import tempfile
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from measuring import Usage, apart, by_turns, command, process, ratio, row, side_by_side
from peers import NEUROKIT, OPENECG
from profiling import step_seconds
from recordings import write_resting

PAGES, PROFILED = 20, 32


def installed(checkout: Path, folder: Path) -> Path:
    """A copy of its package with bytecode, so that no first run spends time on that."""
    shutil.copytree(checkout / "ecgjax", folder / "ecgjax")
    compileall.compile_dir(folder / "ecgjax", quiet=1)
    return folder


def first_run(record: Path, folder: Path, turns: int, peer: Path | None) -> None:
    def with_nothing_compiled(checkout: Path | None) -> Usage:
        cache = checkout or folder
        shutil.rmtree(cache / "programs", ignore_errors=True)
        return command("delineate", record, "--out", cache / "one", cache=cache, checkout=checkout)

    checkouts = [None, peer] if peer else [None]
    ours, *theirs = by_turns([partial(with_nothing_compiled, own) for own in checkouts], turns)
    beside = (f"{peer.name}: {theirs[0]}", ratio(theirs[0].seconds, ours.seconds)) if peer else ()
    row("`delineate`, one 12-lead record, first run", ours, *beside)


def second_run(record: Path, folder: Path, turns: int) -> None:
    ours = partial(command, "delineate", record, "--out", folder / "two", cache=folder)
    peers = {"NeuroKit2": NEUROKIT} | (
        {"openecg, one lead": OPENECG} if find_spec("openecg") else {}
    )
    of_peers = [partial(process, "-c", program, record) for program in peers.values()]
    own, *others = by_turns([ours, *of_peers], turns)
    for name, theirs in zip(peers, others, strict=True):
        row("The same, second run", own, f"{name}: {theirs}", ratio(theirs.seconds, own.seconds))


def batches(records: list[Path], folder: Path, turns: int, peer: Path | None) -> None:
    def analyze(source: list[Path], *flags: str, checkout: Path | None = None) -> Usage:
        out, cache = folder / "many", checkout or folder
        shutil.rmtree(out, ignore_errors=True)
        return command("analyze", *source, "--out", out, *flags, cache=cache, checkout=checkout)

    checkouts = [None, peer] if peer else [None]
    for own in checkouts:
        analyze(records[:PAGES], "--no-html", checkout=own)  # To compile.
    runs = [partial(analyze, [records[0].parent], "--no-html", checkout=own) for own in checkouts]
    ours, *theirs = (len(records) / own.seconds for own in by_turns(runs, turns))
    beside = (f"{peer.name}: {theirs[0]:.1f}", f"{ours / theirs[0]:.2f}") if peer else ()
    row(f"`analyze --no-html`, {len(records):,} records", f"{ours:.1f} records a second", *beside)
    extra = analyze(records[:PAGES]).seconds - analyze(records[:PAGES], "--no-html").seconds
    row(f"An HTML page, in a batch of {PAGES}", f"{extra / PAGES:.2f} s")


def profile(records: list[Path], folder: Path) -> None:
    warm_up, timed = records[:PROFILED], records[PROFILED : 2 * PROFILED]
    for step, seconds in apart(step_seconds, warm_up, timed, folder).items():
        row(f"Of a 12-lead record in a batch: {step}", f"{1000 * seconds / PROFILED:.1f} ms")


def compiled(path: Path) -> None:
    import ecgjax
    from ecgjax.evaluation.neurokit import neurokit_waves

    record = ecgjax.read(path)
    works = [lambda: ecgjax.delineate(record).beats, lambda: neurokit_waves(record)]
    own, theirs = side_by_side(works, 20)
    times = f"{1000 * own:.0f} ms", f"NeuroKit2: {1000 * theirs:.0f} ms"
    row("12 leads × 10 s, compiled, with grades and types", *times, ratio(theirs, own))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=1000, help="the batch's size")
    parser.add_argument("--turns", type=int, default=3, help="runs of ecgjax and of each peer")
    parser.add_argument("--peer", type=Path, help="another checkout, for the first run and batch")
    options = parser.parse_args()
    if options.records < 2 * PROFILED:
        parser.error(f"give --records from {2 * PROFILED} up")
    with tempfile.TemporaryDirectory() as scratch:
        folder, turns, peer = Path(scratch), options.turns, options.peer
        peer = peer and installed(peer, folder / "peers" / peer.resolve().name)
        records = apart(write_resting, folder / "records", options.records)
        first_run(records[0], folder, turns, peer)
        second_run(apart(write_resting, folder / "single", 1)[0], folder, turns)
        batches(records, folder, turns, peer)
        profile(records, folder)
        compiled(records[0])
