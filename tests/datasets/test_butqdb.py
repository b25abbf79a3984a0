from itertools import zip_longest

import numpy as np
import pytest
from sklearn.metrics import accuracy_score, cohen_kappa_score, confusion_matrix

from ecgjax.datasets import butqdb
from ecgjax.datasets.cache import prepare
from ecgjax.errors import ReadError

N = 4000


def write_grades(root, name, seed=0):
    """Random columns of unequal length. Returns each reader's grade of every sample."""
    rng = np.random.default_rng(seed)
    columns, samples = [], {}
    for number, reader in enumerate(butqdb.READERS):
        edges = np.r_[0, np.sort(rng.choice(np.arange(1, N), 20 - 3 * number, replace=False)), N]
        grades = rng.integers(0, 4, len(edges) - 1)
        columns.append(
            [f"{a + 1},{b},{g}" for a, b, g in zip(edges, edges[1:], grades, strict=False)]
        )
        samples[reader] = np.repeat(grades, np.diff(edges))
    (root / "butqdb" / name).mkdir(parents=True, exist_ok=True)
    text = "\n".join(",".join(row) for row in zip_longest(*columns, fillvalue=",,"))
    (root / f"butqdb/{name}/{name}_ANN.csv").write_text(text)
    return samples


def test_agreement_on_intervals_equals_scikit_learn_on_samples(root):
    records = [write_grades(root, name, seed) for seed, name in enumerate(["100001", "114001"])]
    confusions, table = butqdb.reader_confusions(), butqdb.reader_agreement()
    assert len(table) == 6
    for row in table.itertuples():
        a, b = (np.concatenate([r[who] for r in records]) for who in (row.reference, row.reader))
        a, b = a[a * b > 0], b[a * b > 0]
        seconds = confusions[row.reference, row.reader].sum(0)
        np.testing.assert_allclose(seconds * 1000, confusion_matrix(a, b, labels=[1, 2, 3]))
        assert (row.accuracy, row.kappa) == pytest.approx(
            (accuracy_score(a, b), cohen_kappa_score(a, b))
        )


def test_the_table_needs_no_signals(root):
    consensus = [write_grades(root, name)["consensus"] for name in ("100001", "100002", "124001")]
    table = butqdb.dataset_table()
    assert table.split.tolist() == ["train", "val", "test"]
    assert table.grade_2_h[0] * 3600e3 == pytest.approx(np.sum(consensus[0] == 2))
    assert table.annotated_h[0] * 3600e3 == pytest.approx(np.sum(consensus[0] > 0))


def test_signals_come_in_millivolts_with_the_consensus(root, write_record):
    consensus = write_grades(root, "114001")["consensus"]
    microvolts = write_record(root / "butqdb/114001/114001_ECG", n=N, fs=1000, units="uV")
    write_record(root / "butqdb/114001/114001_ACC")
    (cached,) = prepare(butqdb.CORPUS, 1000).records
    assert (cached.name, cached.entry.patient, cached.entry.split) == ("114001", "114", "test")
    np.testing.assert_allclose(cached.samples(0, N), microvolts / 1000, rtol=1e-6)
    for marks in (cached.marks, butqdb.CORPUS.load(cached.entry).marks):
        grades = np.zeros(N, int)
        for label, onset, offset in zip(marks.label, marks.onset, marks.offset, strict=True):
            grades[round(onset * 1000) : round(offset * 1000)] = int(label)
        np.testing.assert_array_equal(grades, consensus)


@pytest.mark.parametrize("text", ["", "1,5,1\n", "1,5,x," * 4, "9,5,1," * 4, "1,5,1," * 3 + "1,5"])
def test_a_damaged_annotation_file_is_named(tmp_path, text):
    (tmp_path / "1_ANN.csv").write_text(text)
    with pytest.raises(ReadError, match="1_ANN"):
        butqdb.read_grades(tmp_path / "1_ANN.csv")


def test_real_annotations(real_data):
    if not (real_data / "butqdb").is_dir():
        pytest.skip("no butqdb under ECGJAX_DATA")
    table = butqdb.dataset_table()
    assert table.split.value_counts().to_dict() == {"val": 12, "train": 4, "test": 2}
    # Every reader graded the same stretches.
    assert butqdb.reader_agreement().hours.tolist() == pytest.approx([table.annotated_h.sum()] * 6)
