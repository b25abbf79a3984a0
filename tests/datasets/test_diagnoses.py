import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgjax.datasets.diagnoses import block_of, flutter_in_doubt, is_other_rhythm, rhythm_of
from ecgjax.errors import DataError

SR, SB, ST, AFL, AF = "426783006", "426177001", "427084000", "164890007", "164889003"
SINUS_ARRHYTHMIA, SVT, PACED, T_ABNORMAL = "427393009", "426761007", "10370003", "164934002"


@pytest.mark.parametrize(
    ("labels", "rhythm", "is_other"),
    [
        ([SR, T_ABNORMAL], "SR", False),
        ([AFL], "AFL", False),
        ([AF], "AF", False),
        ([SINUS_ARRHYTHMIA], "SR", False),
        ([SB, SINUS_ARRHYTHMIA], "SB", False),
        ([SR, ST], "ST", False),
        (["NORM", "SBRAD", "class:NORM"], "SB", False),
        (["AFLT", "2AVB"], "AFL", False),
        (["af"], "AF", False),
        ([SB, ST], None, False),
        ([AF, AFL], None, False),
        ([AF, SR], None, False),
        ([T_ABNORMAL], None, False),
        ([], None, False),
        ([SVT], None, True),
        ([SVT, SR], None, False),
        ([AF, PACED], None, True),
        (["SR", "3AVB"], None, True),
    ],
)
def test_the_rule_for_several_labels(labels, rhythm, is_other):
    assert (rhythm_of(labels), is_other_rhythm(labels)) == (rhythm, is_other)


@given(st.lists(st.sampled_from([SR, SB, ST, AFL, AF, SINUS_ARRHYTHMIA, SVT, PACED])))
def test_order_and_shape_codes_do_not_matter(labels):
    assert rhythm_of(labels) == rhythm_of([T_ABNORMAL, *reversed(labels)])
    assert not (rhythm_of(labels) and is_other_rhythm(labels))


def test_the_highest_degree_of_block_wins():
    cases = [["270492004"], ["1AVB", "54016002"], ["AVB2", "27885002"], ["233917008"], [SR]]
    assert [block_of(labels) for labels in cases] == ["AVB1", "AVB2", "AVB3", None, None]


def test_flutter_in_doubt_skips_the_table_of_2020(root):
    for year in (2020, 2021):
        (root / f"cinc2021/{year}").mkdir(parents=True)
    (root / "cinc2021/2020/dx_mapping_scored.csv").write_text(f"SNOMED CT Code,Total\n{AF},5\n")
    with pytest.raises(DataError, match="no counts for Ningbo"):
        flutter_in_doubt()
    (root / "cinc2021/2021/dx_mapping_scored.csv").write_text(
        f"SNOMEDCTCode,Chapman_Shaoxing,Ningbo\n{AF},30,0\n{AFL},10,90\n"
    )
    coding = flutter_in_doubt()
    assert (coding.share_in_doubt, coding.share_likely_fibrillation) == pytest.approx((0.9, 0.675))
