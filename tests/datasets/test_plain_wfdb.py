"""The short cut for 16-bit records, against the wfdb package."""

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgjax.io.wfdb_plain import open_plain

SIGNAL = st.tuples(
    st.sampled_from(["1000", "200.0", "0", "-0.99998"]),
    st.sampled_from(["", "(0)", "(-512)"]),
    st.sampled_from(["", "/mV", "/uV"]),
    st.sampled_from([0, 1024]),
    st.sampled_from(["II", "ECG lead 1", "aVR"]),
)


@given(
    signals=st.lists(SIGNAL, min_size=1, max_size=3),
    form=st.sampled_from(["16", "16+24", "16x1+24"]),
    rest=st.sampled_from(["500 40", "257.5 40 12:04:05 1/04/2000", "500 40 12-May-2020 12:33:59"]),
    start=st.integers(0, 39),
)
def test_it_equals_wfdb(tmp_path_factory, signals, form, rest, start):
    folder = tmp_path_factory.mktemp("plain")
    counts = np.random.default_rng(start).integers(-32767, 32768, (40, len(signals)), "<i2")
    counts[-1, 0] = -32768
    (folder / "r.dat").write_bytes(b"x" * 24 * ("+" in form) + counts.tobytes())
    lines = [f"r {len(signals)} {rest}"]
    lines += [f"r.dat {form} {g}{b}{u} 16 {zero} 0 0 0 {lead}" for g, b, u, zero, lead in signals]
    (folder / "r.hea").write_text("\n".join(lines))
    ours, theirs = open_plain(folder, lines), wfdb.rdrecord(str(folder / "r"), sampfrom=start)
    assert ours[:4] == (theirs.fs, theirs.sig_name, theirs.units, 40)
    np.testing.assert_array_equal(ours.samples(start, 40), theirs.p_signal)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" 16 200", " 212 200"),
        (" 16 200", " 16x2 200"),
        (" 16 200", " 16:3 200"),
        ("/mV", "/µV"),
        ("500 40", "500"),
        ("500 40", "500 41"),
        ("r 1", "r 2"),
        ("r 1", "r/1 1"),
        ("r.dat", "../r.dat"),
    ],
)
def test_anything_else_is_left_to_wfdb(tmp_path, old, new):
    (tmp_path / "r.dat").write_bytes(bytes(80))
    header = "r 1 500 40\nr.dat 16 200/mV 16 0 0 0 0 II"
    assert open_plain(tmp_path, header.splitlines())
    assert open_plain(tmp_path, header.replace(old, new).splitlines()) is None
