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
