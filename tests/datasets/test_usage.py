import pytest

from ecgjax.datasets.cache import prepare
from ecgjax.datasets.corpus import get_corpus, subset
from ecgjax.datasets.usage import noting, remembered


@pytest.fixture
def chapman(root, write_record):
    for name in ("JS00001", "JS00005", "JS20000"):
        write_record(root / "chapman" / name)
    (root / "chapman/splits.csv").write_text("record,split\nJS00005,val\nJS20000,train\n")
    return get_corpus("chapman")


def test_people_are_noted_by_split_and_only_within_the_block(chapman, root, write_record):
    write_record(root / "nstdb/em")
    with noting() as outer:
        chapman.entries("val")
        with noting() as inner:
            prepare(get_corpus("nstdb"), 250)
        assert not outer.people("train")
        prepare(chapman, 250)
    assert outer.people("train") == {"chapman/JS00001", "chapman/JS20000"}
    assert outer.people("val") == {"chapman/JS00005"}
    assert not inner.people("train")


@pytest.mark.filterwarnings("ignore:.*of the subset's")
def test_a_remembered_result_notes_its_people_again_and_knows_the_subset(chapman):
    calls = []

    @remembered(2)
    def count(split):
        calls.append(split)
        return len(chapman.entries(split))

    assert count("train") == 2
    with noting() as usage:
        assert count("train") == 2
    assert (len(calls), len(usage.people("train"))) == (1, 2)
    with subset():
        assert count("train") == 1
