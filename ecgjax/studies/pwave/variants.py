"""Every variant over several seeds, beside the shipped model and the delineator."""

from functools import cached_property, partial
from typing import Any

from ecgjax.inference.model import Model
from ecgjax.record import Record, Recording
from ecgjax.segments import Segments
from ecgjax.studies.workspace import Workspace
from ecgjax.tasks.delineation.prediction import find_waves
from ecgjax.tasks.pwave.data.cases import Case, across_leads
from ecgjax.tasks.pwave.data.records import LUDB, RECOMPOSED, SIMULATED, load_cases
from ecgjax.tasks.pwave.prediction import find_p_waves
from ecgjax.tasks.pwave.preprocessing import LEADS
from ecgjax.tasks.pwave.scoring import Method
from ecgjax.tasks.registry import get_recipe, model_for, plain_delineator

SHIPPED, DELINEATOR = "shipped", "delineator"
VARIANTS = {
    "MIL": "mil",
    "3MIL": "3mil",
    "SIM": "sim",
    "SIM with QRS, T": "sim-waves",
    "supervised": "supervised",
}
_SETTINGS: dict[str, dict[str, Any]] = {
    "quick": {
        "data": [SIMULATED],
        "simulated_records": 11,
        "widths": [8] * 4,
        "blocks": [1] * 4,
        "decoder": 8,
    }
    | {
        "window": 512,
        "batch_size": 4,
        "epochs": 1,
        "steps_per_epoch": 20,
        "optimizer.kind": "adam",
    },
    "standard": {
        "blocks": [1] * 4,
        "window": 1024,
        "batch_size": 8,
        "epochs": 2,
        "steps_per_epoch": 500,
    },
    "thesis": {},
}


class Variants:
    """Finished runs in `out` are reused. `run` takes the shipped model's place."""

    def __init__(self, out: str, profile: str, seeds: int = 3, run: str = "") -> None:
        self.workspace, self.quick = Workspace(out, profile), profile == "quick"
        self.shipped, self.seeds = (
            model_for("pwave", run or "pwave-pyramid"),
            1 if self.quick else seeds,
        )
        self.data = [SIMULATED] if self.quick else [LUDB, RECOMPOSED, SIMULATED]

    @cached_property
    def models(self) -> dict[str, list[Model]]:
        profile = self.workspace.profile
        recipe, names = (
            "pwave-sim" if profile == "thesis" else "pwave-pyramid",
            ["SIM"] if self.quick else VARIANTS,
        )
        return {
            name: [
                self.workspace.trained(
                    get_recipe(recipe, variant=VARIANTS[name], seed=seed, **_SETTINGS[profile])
                )
                for seed in range(self.seeds)
            ]
            for name in names
        }

    @cached_property
    def methods(self) -> dict[str, list[Method]]:
        """Each with one function a seed."""
        models = self.models | {SHIPPED: [self.shipped]}
        found: dict[str, list[Method]] = {
            name: [partial(find_p_waves, m) for m in own] for name, own in models.items()
        }
        return found | {DELINEATOR: [_delineated]}

    def cases(self, data: str, split: str = "test") -> list[Case]:
        return load_cases(data, split, 11 if self.quick else 165)[0]


def _delineated(recording: Recording) -> Segments:
    """The P waves that the shipped delineator sees in at least half of the eight leads."""
    eight = Record.load(recording).select(LEADS)
    waves = across_leads(find_waves(plain_delineator(), eight)[0], ("P",), len(LEADS))
    return Segments("P", waves.onset, waves.offset, waves.middle)
