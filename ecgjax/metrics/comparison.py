"""Whether two methods differ on the same patients."""

import warnings

import numpy as np
from numpy.typing import ArrayLike


def compare_paired(first: ArrayLike, second: ArrayLike, comparisons: int = 1) -> dict[str, object]:
    """A paired t test if Shapiro-Wilk lets the differences be normal, or else Wilcoxon's; and
    Levene's test of equal spread. Both p values are Bonferroni-corrected for `comparisons`."""
    from scipy import stats

    pairs = np.array([first, second], float)
    a, b = pairs[:, np.isfinite(pairs).all(0)]
    result = {"pairs": len(a), "difference": np.mean(a - b) if len(a) else np.nan}
    if len(a) < 3 or np.ptp(a - b) == 0:
        return result | {"test": "", "p": np.nan, "levene_p": np.nan}
    with warnings.catch_warnings(action="ignore"):
        is_normal = stats.shapiro(a - b).pvalue > 0.05
        p = (stats.ttest_rel if is_normal else stats.wilcoxon)(a, b).pvalue
        corrected = np.minimum(comparisons * np.array([p, stats.levene(a, b).pvalue]), 1).tolist()
    return result | {
        "test": "t" if is_normal else "Wilcoxon",
        "p": corrected[0],
        "levene_p": corrected[1],
    }
