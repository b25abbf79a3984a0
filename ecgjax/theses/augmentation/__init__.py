"""Šandová 2022: augmenting rare arrhythmias.

Its public names are those that `notebooks/augmentation.ipynb` uses.
"""

from ecgjax._lazy import public_names

__all__, __getattr__, __dir__ = public_names(
    __name__,
    {
        ".augmenting": "BLOCKS NOISES beat_marks",
        ".checks": (
            "as_neurokit_sees blocked_p_waves converted_share generated recorded_muscle_noise "
            "snr_gain"
        ),
        ".episodes": "episode_strips",
        ".gan.evaluation": "compare",
        ".gan.snapshots": "sample_columns train_with_samples",
        ".network": "probabilities seed_probabilities",
        ".records": "FS",
        ".scoring": "arm_table class_table confusions difference_table f1_table merged",
        ".sequence_study": "block_scores",
        ".studies": "strip_counts",
    },
)
