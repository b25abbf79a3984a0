import dataclasses
import os
import shutil

import h5py
import numpy as np
import pytest

from ecgjax import Record
from ecgjax.datasets import cache
from ecgjax.datasets.cache import prepare
from ecgjax.datasets.corpus import Marked, get_corpus
from ecgjax.dsp import resample
from ecgjax.errors import DataError, InputError, ReadError
from ecgjax.segments import Segments


@pytest.fixture
def signals(root, write_record):
    names = ("JS00001", "JS00002", "JS00003")
    return [
        write_record(root / "chapman" / n, leads=("I", "II"), seed=s) for s, n in enumerate(names)
    ]


@pytest.fixture
def loads():
    return []


@pytest.fixture
def corpus(signals, loads):
    plain = get_corpus("chapman")
    return dataclasses.replace(plain, load=lambda e: loads.append(e.name) or plain.load(e))


def test_windows_come_back_and_a_second_call_reads_no_source(corpus, signals, loads):
    first, second = prepare(corpus, 250), prepare(corpus, 250.0)
    assert len(loads) == 3
    assert first.fingerprint == second.fingerprint
    for record, signal in zip(second.records, signals, strict=True):
        np.testing.assert_array_equal(record.samples(17, 400), signal[17:400])


def test_a_changed_source_is_noticed(corpus, root, write_record):
    before = prepare(corpus, 250)
    changed = write_record(root / "chapman/JS00002", leads=("I", "II"), seed=9)
    os.utime(root / "chapman/JS00002.dat", (1, 1))
    after = prepare(corpus, 250)
    np.testing.assert_array_equal(after.records[1].samples(0, 500), changed)
    assert before.fingerprint != after.fingerprint
    (root / "chapman/JS00001.hea").unlink()
    assert len(prepare(corpus, 250).records) == 2


def test_changed_settings_are_noticed(corpus, root, signals, loads):
    before = prepare(corpus, 250)
    prepare(dataclasses.replace(corpus, version=2), 250)
    assert len(loads) == 6
    slower = prepare(corpus, 125).records[0]
    np.testing.assert_allclose(slower.samples(0, 250), resample(signals[0], 250, 125), atol=1e-6)
    other = "val" if before.records[0].entry.split != "val" else "test"
    (root / "chapman/splits.csv").write_text(f"record,split\nJS00001,{other}\n")
    after = prepare(corpus, 250)
    assert after.records[0].entry.split == other
    assert after.fingerprint != before.fingerprint


def test_a_copy_has_the_same_fingerprint(corpus, root):
    shutil.copytree(root / "chapman", root / "copy", copy_function=shutil.copy)
    copy = dataclasses.replace(corpus, location=root / "copy")
    assert prepare(copy, 250).fingerprint == prepare(corpus, 250).fingerprint


@pytest.mark.parametrize("damage", ["empty", "cut", "noise", "no index", "bad index"])
def test_a_damaged_file_is_rebuilt(corpus, signals, tmp_path, damage):
    path = prepare(corpus, 250).path
    content = path.read_bytes()
    kept = {"empty": b"", "cut": content[: len(content) // 2], "noise": content[::-1]}
    broken = tmp_path / "broken.h5"
    broken.write_bytes(kept.get(damage, content))
    if "index" in damage:
        with h5py.File(broken, "r+") as file:
            del file["index"]
            if damage == "bad index":
                file["index"] = np.arange(200, dtype=np.uint8)
    broken.replace(path)
    np.testing.assert_array_equal(prepare(corpus, 250).records[2].samples(0, 500), signals[2])


def test_a_broken_record_is_skipped_listed_and_warned_of_once(corpus, root, signals, run):
    (root / "chapman/JS00002.dat").write_bytes(b"short")
    with pytest.warns(UserWarning, match=r"skipped 1 of 3 records \(JS00002\)"):
        prepare(corpus, 250)
    again = prepare(corpus, 250)
    assert "shorter than its header" in again.skipped["JS00002"]
    np.testing.assert_array_equal(again.records[1].samples(0, 500), signals[2])
    status, out, err = run("data", "prepare", "nothing", "chapman")
    assert (status, err.count("\n")) == (1, 1)
    assert "chapman: 2 records" in out and again.skipped["JS00002"] in out


def test_long_records_go_in_pieces_with_the_same_result(corpus, signals, monkeypatch):
    whole, lengths = prepare(corpus, 125), []

    class Watched(Marked):
        def samples(self, start, stop):
            lengths.append(stop - start)
            return super().samples(start, stop)

    def open_entry(entry):
        return Watched(corpus.load(entry), Segments(), entry.name)

    monkeypatch.setattr(cache, "_PIECE", 128)
    pieces = prepare(dataclasses.replace(corpus, open=open_entry, version=2), 125)
    assert pieces.fingerprint == whole.fingerprint
    for a, b in zip(whole.records, pieces.records, strict=True):
        np.testing.assert_array_equal(Record.load(a).signal, Record.load(b).signal)
    lengths.clear()
    prepare(dataclasses.replace(corpus, open=open_entry), 250)
    assert max(lengths) == 64


def test_nothing_readable_a_bad_rate_and_no_place_to_write(corpus, tmp_path, monkeypatch):
    def fail(entry):
        raise ReadError(f"{entry.name}: broken")

    with pytest.raises(DataError, match=r"no record could be read.*JS00001: broken"):
        prepare(dataclasses.replace(corpus, load=fail), 250)
    with pytest.raises(InputError, match="sampling rate"):
        prepare(corpus, 0)
    (tmp_path / "file").touch()
    monkeypatch.setenv("ECGJAX_CACHE", str(tmp_path / "file/cache"))
    with pytest.raises(DataError, match="set ECGJAX_CACHE"):
        prepare(corpus, 250)
