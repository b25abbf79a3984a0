"""Hejč 2023: P waves from incomplete labels.

Its public names are those that `notebooks/pwaves.ipynb` uses.
"""

from ecgjax._lazy import public_names

__all__, __getattr__, __dir__ = public_names(
    __name__,
    {
        ".comparison": (
            "Answers delineated edge_table fibrillation_table gain_table lead_table method_of "
            "peak_table rhythm_table shortcut_table validation_table"
        ),
        ".encoder_head": "real_hidden_table",
        ".illustrations": "plot_examples plot_labels plot_outputs plot_spaces",
        ".preprocessing": "FS LEADS",
        ".records": "scored_cases",
    },
)
