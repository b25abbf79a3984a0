"""Koleda 2023: signal quality.

Its public names are those that `notebooks/quality.ipynb` uses.
"""

from ecgjax._lazy import public_names

__all__, __getattr__, __dir__ = public_names(
    __name__,
    {
        ".evaluation": "judge_motion levelling memory_of reader_table",
        ".examples": "marked_grades",
        ".noise_marks": "HOLTERS MARKED_SETS NOISE_MARKS",
        ".samples": (
            "FS MIXTURES commonest_grades grade_minutes grade_segments graded_records "
            "ideal_window_grades patient_confusions predicted_grades varied_strips"
        ),
        "ecgjax.evaluation.grades": "class_table difference_table motion_table split_table",
    },
)
