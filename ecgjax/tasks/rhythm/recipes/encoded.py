"""What the classifiers that build on the delineator share."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import jax

from ecgjax.errors import InputError
from ecgjax.inference.chunking import Chunking
from ecgjax.tasks.delineation.recipes.unet import UNetRecipe
from ecgjax.tasks.rhythm.preprocessing import FS, WINDOW, Features, describe_windows
from ecgjax.tasks.rhythm.recipes.base import RhythmRecipe
from ecgjax.tasks.rhythm.data.variants import ranked_leads


@dataclass(frozen=True, kw_only=True)
class EncodedRecipe(RhythmRecipe):
    """The delineator's weights are not trained further, and a copy is saved with the classifier."""

    uses_grades = True

    encoder: UNetRecipe = UNetRecipe()  # noqa: RUF009
    """Filled in from the shipped delineator."""
    most_leads: int = 2
    """How many leads are read. Time grows with them, and a third adds little."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.most_leads < 1:
            raise InputError("most_leads must be at least 1")

    def resolved(self) -> Self:
        from ecgjax.tasks.registry import model_for

        return replace(super().resolved(), encoder=model_for("delineation", None).recipe)

    def encoder_weights(self) -> dict[str, Any]:
        from ecgjax.tasks.registry import model_for

        return model_for("delineation", None).variables["params"]

    def chunking(self) -> Chunking:
        return Chunking(FS, 0, size=WINDOW, shrink=False)

    def lead_choices(self, leads: Sequence[str]) -> list[list[int | None]]:
        ranked = ranked_leads(leads)
        return [
            list(ranked[i : i + self.most_leads]) for i in range(0, len(ranked), self.most_leads)
        ]

    def features(self, variables: dict[str, Any], signal: jax.Array) -> Features:
        return describe_windows(self.encoder, variables["frozen"]["encoder"], signal)
