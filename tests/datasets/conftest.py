import numpy as np
import pytest


@pytest.fixture(autouse=True)
def private_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGJAX_CACHE", str(tmp_path / "cache"))


@pytest.fixture
def root(tmp_path, monkeypatch):
    """An empty ECGJAX_DATA."""
    monkeypatch.setenv("ECGJAX_DATA", str(tmp_path / "data"))
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.fixture
def write_record():
    """Writes a WFDB record of random counts, 1000 to the unit, and returns them in that unit."""

    def write(base, *, n=500, fs=250, leads=("II",), comments=(), units="mV", seed=0, counts=None):
        if counts is None:
            counts = np.random.default_rng(seed).integers(-900, 900, (n, len(leads)))
        base.parent.mkdir(parents=True, exist_ok=True)
        base.with_suffix(".dat").write_bytes(counts.astype("<i2").tobytes())
        signals = [f"{base.name}.dat 16 1000/{units} 16 0 0 0 0 {lead}" for lead in leads]
        lines = [f"{base.name} {len(leads)} {fs} {len(counts)}", *signals, *comments]
        base.with_suffix(".hea").write_text("\n".join(lines) + "\n")
        return (counts / 1000).astype(np.float32)

    return write


@pytest.fixture
def run(capsys):
    """Runs the command, and returns its exit status, output and errors."""
    from ecgjax.cli import main

    def command(*args):
        with pytest.raises(SystemExit) as stopped:
            main([str(arg) for arg in args])
        return stopped.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def annotate():
    """Writes a WFDB annotation file from pairs of a sample and a symbol."""
    import wfdb

    def write(base, extension, marks, notes=None, **options):
        samples, symbols = zip(*marks, strict=True)
        options |= {"aux_note": notes, "write_dir": str(base.parent)}
        wfdb.wrann(base.name, "ann", np.array(samples), list(symbols), **options)
        base.with_suffix(".ann").rename(base.with_suffix(f".{extension}"))

    return write


@pytest.fixture
def write_rdb(tmp_path):
    """Writes a record of rdb under `root`, with waves in aVR, and returns its signal in mV."""

    def write(name, *, waves=(), seed=0, signal=None):
        if signal is None:
            signal = 0.00488 * np.random.default_rng(seed).integers(-200, 200, (1000, 12))
        folder = tmp_path / "data/rdb"
        for part in ("dat_csv", "ann_txt"):
            (folder / part).mkdir(parents=True, exist_ok=True)
        np.savetxt(folder / f"dat_csv/{name}.csv", 1000 * signal, "%.2f", ",")
        rows = "".join(f"{kind},{start},{end}\n" for kind, start, end in waves)
        (folder / f"ann_txt/{name}.avr.txt").write_text(f"TYPE,START,END\n{rows}")
        return signal

    return write


@pytest.fixture
def real_corpus(real_data):
    """Gives a public data set by its name, or skips the test."""
    from ecgjax.datasets.corpus import get_corpus

    def get(name):
        if not (real_data / name).is_dir():
            pytest.skip(f"no {name} under ECGJAX_DATA")
        return get_corpus(name)

    return get
