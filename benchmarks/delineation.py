"""`ecgjax delineate` beside NeuroKit2's clean, peaks and prominence delineation."""

import statistics
import tempfile
from pathlib import Path

from measuring import apart, command, process, row, side_by_side, write_long_record

NEUROKIT = """
import sys, warnings, neurokit2 as nk, pandas as pd, wfdb
warnings.simplefilter("ignore")
record, tables = wfdb.rdrecord(sys.argv[1].removesuffix(".hea")), []
for trace in record.p_signal.T:
    clean = nk.ecg_clean(trace, sampling_rate=record.fs)
    peaks = nk.ecg_peaks(clean, sampling_rate=record.fs)[1]["ECG_R_Peaks"]
    waves = nk.ecg_delineate(clean, peaks, sampling_rate=record.fs, method="prominence")[1]
    tables.append(pd.DataFrame({name: pd.Series(own) for name, own in waves.items()}))
pd.concat(tables).to_csv(sys.argv[1] + ".csv")
"""


def write_short_record(folder: Path) -> Path:
    from ecgjax.io.wfdb_writing import write_record
    from ecgjax.simulate import simulate_ecg

    return write_record(folder, simulate_ecg(0, rate=70, fs=500))


def whole_processes(folder: Path) -> None:
    def ours(record: Path, *flags: str):
        cache = {"ECGJAX_PROGRAM_CACHE": str(folder / "cache")}
        return command("delineate", record, "--out", folder, *flags, env=cache)

    short = apart(write_short_record, folder)
    row("One 12-lead record, whole process, first run", ours(short))
    turns = [(ours(short).seconds, process("-c", NEUROKIT, short).seconds) for _ in range(5)]
    own, theirs = map(statistics.median, zip(*turns, strict=True))
    row("The same, second run", f"{own:.2f} s", f"{theirs:.2f} s", f"{theirs / own:.2f}")

    tenth, day = (apart(write_long_record, folder, f"h{h:.0f}", h) for h in (2.4, 24))
    ours(tenth)
    part, whole, theirs = ours(tenth), ours(day), process("-c", NEUROKIT, day)
    row("Delineate 24 h, whole process", whole, theirs, f"{theirs.seconds / whole.seconds:.1f}")
    bare = ours(day, "--no-grade")
    row("The same with `--no-grade`", bare, theirs, f"{theirs.seconds / bare.seconds:.1f}")
    growth = [b / a for a, b in zip(part, whole, strict=True)]
    row("Delineate 2.4 h", part, "24 h", f"{growth[0]:.1f} in time, {growth[2]:.2f} in memory")


def twelve_leads() -> None:
    import ecgjax
    from ecgjax.simulate import simulate_ecg
    from ecgjax.studies.neurokit import neurokit_waves

    record = simulate_ecg(0, rate=70, fs=500)
    works = [
        lambda: ecgjax.delineate(record, grade=False).beats,
        lambda: ecgjax.delineate(record).beats,
        lambda: neurokit_waves(record),
    ]
    *own, theirs = side_by_side(works, 30)
    for work, seconds in zip(("`grade=False`", "with grades"), own, strict=True):
        times = (f"{1000 * each:.1f} ms" for each in (seconds, theirs))
        row(f"12 leads × 10 s, compiled, {work}", *times, f"{theirs / seconds:.1f}")


def mixed_lengths() -> None:
    import time

    import jax
    import numpy as np

    import ecgjax
    from ecgjax.simulate import simulate_ecg

    source, compiled = simulate_ecg(0, seconds=60, fs=360, leads=["II", "V5"]), []
    lengths = np.random.default_rng(0).uniform(5, 60, 1000)
    records = [ecgjax.Record.load(source, 0, seconds) for seconds in lengths]
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, _, **__: compiled.append(event.endswith("backend_compile_duration"))
    )
    start = time.perf_counter()
    ecgjax.delineate(records)
    ours = f"{time.perf_counter() - start:.1f} s with its {sum(compiled)} compilations"
    row("1,000 two-lead records of 5-60 s", ours)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        whole_processes(Path(scratch))
    twelve_leads()
    mixed_lengths()
