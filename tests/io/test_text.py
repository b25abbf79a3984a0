"""Text as people save it gives the clean file's result."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import ecgjax
from ecgjax.errors import InputError, ReadError
from ecgjax.leads import standard_name

FS = 250
SIGNAL = np.random.default_rng(0).normal(0, 0.4, (300, 2)).round(3)
TIMES = np.arange(len(SIGNAL)) / FS
STAMPS = pd.Timestamp("2024-12-31 23:59:59.5") + pd.to_timedelta(TIMES, "s")
CLOCKS = {
    "time": [f"{t:.3f}" for t in TIMES],
    "Time (ms)": [f"{1000 * t:.0f}" for t in TIMES],
    "timestamp": list(STAMPS.strftime("%Y-%m-%dT%H:%M:%S.%f")),
    "Elapsed time": [stamp[:-3] for stamp in STAMPS.strftime("%H:%M:%S.%f")],
    "unix time [ms]": [str(1_700_000_000_000 + 4 * n) for n in range(len(SIGNAL))],
}


@settings(max_examples=150)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "latin-1"]),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    clock=st.sampled_from(sorted(CLOCKS)),
    unit=st.sampled_from([("", 1), (" [µV]", 1000), (" (mV)", 1), ("_uV", 1000)]),
    title=st.sampled_from([[], [["Ruhe-EKG, Müller"], []], [["# exported 2024-12-31"]]]),
    empty_rows=st.booleans(),
)
def test_any_way_of_saving(
    tmp_path_factory,
    encoding,
    separator,
    decimal,
    line_end,
    quoting,
    clock,
    unit,
    title,
    empty_rows,
):
    rows = [
        [time.replace(".", decimal) if clock == "time" else time]
        + [f"{value * unit[1]:.6g}".replace(".", decimal) for value in values]
        for time, values in zip(CLOCKS[clock], SIGNAL, strict=True)
    ]
    if empty_rows:
        rows = [*rows[:100], [], *rows[100:], ["", "", ""], []]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([*title, [clock, f"II{unit[0]}", f"V5{unit[0]}"], *rows])
    file = tmp_path_factory.getbasetemp() / "saved.csv"
    file.write_bytes(text.getvalue().encode(encoding))
    record = ecgjax.read(file)
    assert (record.leads, record.fs) == (("II", "V5"), pytest.approx(FS))
    assert_allclose(record.signal, SIGNAL, atol=1e-6)


@pytest.mark.parametrize("name", ["r.csv", "r.txt", "r.dat2", "r"])
@pytest.mark.parametrize("delimiter", [",", " ", "\t"])
def test_no_header_needs_a_rate_and_names_the_flag(name, delimiter, tmp_path):
    np.savetxt(tmp_path / name, SIGNAL, delimiter=delimiter)
    with pytest.raises(InputError, match="--fs"):
        ecgjax.read(tmp_path / name)
    assert_allclose(ecgjax.read(tmp_path / name, fs=FS).signal, SIGNAL, atol=1e-6)


def test_empty_cells_and_missing_rows_are_gaps(tmp_path):
    table = pd.DataFrame({"time": TIMES, "II": SIGNAL[:, 0], "V5": SIGNAL[:, 1]})
    table.loc[7, "II"] = np.nan
    table.drop(range(100, 150)).to_csv(tmp_path / "r.csv", index=False)
    expected = table[["II", "V5"]].to_numpy(copy=True)
    expected[100:150] = np.nan
    with pytest.warns(UserWarning, match="gap"):
        assert_allclose(ecgjax.read(tmp_path / "r.csv").signal, expected, atol=1e-6)


def test_a_cell_that_is_no_number_is_named_by_its_line(tmp_path):
    lines = ["II", *map(str, SIGNAL[:, 0])]
    lines[50] = "0.1x"
    (tmp_path / "r.csv").write_text("\n".join(lines))
    with pytest.raises(ReadError, match=r"line 51: '0\.1x'"):
        ecgjax.read(tmp_path / "r.csv", fs=FS)


@pytest.mark.parametrize(
    ("given_name", "name"), [("ii", "II"), ("MLII", "II"), ("Lead II", "II"), ("ECG aVF", "aVF")]
)
def test_lead_names(given_name, name):
    assert standard_name(given_name) == name
