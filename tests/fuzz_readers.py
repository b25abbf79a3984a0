"""Fuzz the parsers that are our own, with atheris. This is run by hand, and not in CI.

    pip install atheris
    python tests/fuzz_readers.py FOLDER [--seconds 180] [FORMAT...]

A finding is an exception that is not ours, or one that our code raised by accident, a warning
from a library, or memory running out under the cap. Each is saved once in FOLDER, and the run goes
on. libFuzzer itself stops at an input that takes too long. Turn each finding into a test.
"""

import argparse
import gzip
import sys
import tempfile
import traceback
import warnings
from pathlib import Path

MEMORY_CAP = 2**31
# The files that are changed. Those that go with them stay as they were built.
FORMATS = ["r.csv", "packets.csv", "rows.txt", "cell.csv", "r.csv.gz", "labchart.txt", "biopac.txt"]
FORMATS += ["study.inf", "bard.txt", "plux.txt", "r.edf", "r.hea", "segments.hea", "r.ecg"]
FORMATS += ["0000001a.log", "entries.log"]


def build_seeds(folder):
    import device_files
    import lab_files
    import numpy as np

    import ecgjax
    from ecgjax.io import conversion

    counts = np.random.default_rng(0).integers(-200, 200, (48, 5))
    signal = counts[:, :2] / 200
    for to in ("wfdb", "edf", "csv"):
        record = ecgjax.Record(signal, 24, ["II", "V5"], name="r")
        conversion.write(folder, record, to, ecgjax.Segments(), {})
    row = ",".join(map(str, counts[:, 0]))
    texts = {
        "packets.csv": "n,time,ecg,note\n"
        + "".join(f'{n % 16},{n // 4 * 32},{c},"a"\n' for n, c in enumerate(counts[:, 0])),
        "rows.txt": row,
        "cell.csv": f'time,frequency,signal\n0,300,"{row}"\n160,300,"{row}"\n',
        "labchart.txt": 2 * (device_files.labchart_text(signal[:12])[:-1] + "\t#* note\n"),
        "biopac.txt": device_files.biopac_text(signal),
        "bard.txt": lab_files.bard_text(counts[:, :2]),
        "segments.hea": "segments/4 2 24 100\nr 0\nr 48\n~ 4\nr 48\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    (folder / "r.csv.gz").write_bytes(gzip.compress((folder / "r.csv").read_bytes()))
    (folder / "r.ecg").write_bytes(device_files.ishne_bytes(counts[:, :2], [6, 15]))
    device_files.prucka_export(folder, signal, ["II", "ABL"])
    device_files.opensignals_files(folder, counts[:, :2] + 32768)
    lab_files.workmate_study(folder, counts, entries=[(3, 0x1A, 0, "a note")])


def fault_in_reading(file):
    """The exception that makes this file a finding, if any."""
    import ecgjax

    try:
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", ecgjax.errors.RecordWarning)
            warnings.simplefilter("ignore", DeprecationWarning)
            recording = ecgjax.open_recording(file)
            recording.samples(max(0, recording.n_samples - 100), recording.n_samples)
    except ecgjax.EcgjaxError as error:
        # The reader's catch-all hides an accident behind a message, and keeps it as the cause.
        cause = error.__cause__
        return None if isinstance(cause, ecgjax.EcgjaxError | OSError | None) else cause
    except Exception as error:
        return error
    return None


def main():
    import resource

    import atheris

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("formats", nargs="*", default=FORMATS)
    parser.add_argument("--seconds", type=int, default=180)
    options = parser.parse_intermixed_args()
    with atheris.instrument_imports(include=["ecgjax"]):
        import ecgjax.io  # noqa: F401

    corpus = options.folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    build_seeds(files := Path(tempfile.mkdtemp(dir=options.folder)))
    seeds = {name: (files / name).read_bytes() for name in options.formats}
    # An input's first byte says which file it is.
    for number, (name, seed) in enumerate(seeds.items()):
        (corpus / name).write_bytes(bytes([number]) + seed)

    def try_one(data):
        name = options.formats[data[0] % len(seeds) if data else 0]
        (files / name).write_bytes(data[1:])
        fault = fault_in_reading(files / name.replace("entries", "0000001a"))
        (files / name).write_bytes(seeds[name])
        if fault:
            frames = traceback.extract_tb(fault.__traceback__)
            last = [frame for frame in frames if "ecgjax" in frame.filename][-1]
            place = f"{type(fault).__name__}-{Path(last.filename).stem}-{last.lineno}"
            if not (finding := options.folder / f"{place}-{name}").exists():
                finding.write_bytes(data[1:])
                print(f"finding: {finding.name}: {str(fault)[:100]}", flush=True)

    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    flags = [f"-max_total_time={options.seconds}", "-timeout=30", "-verbosity=0"]
    flags += [f"-artifact_prefix={options.folder}/", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], try_one)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
