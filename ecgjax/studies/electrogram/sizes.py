"""How large the thesis's network and its studies are in each profile."""

from typing import Any

from ecgjax.tasks.registry import get_recipe

_SMALL: dict[str, Any] = {"fs": 500, "window": 1024, "stem_kernel": 5, "stages": 3, "blocks": 1}
_SMALL |= {"decoder": 16, "batch_size": 8, "plateau.warmup_epochs": 1, "plateau.window": 3}
_SETTINGS: dict[str, dict[str, Any]] = {
    "quick": _SMALL
    | {"stages": 2, "branches": 1, "simulated_records": 24, "epochs": 2, "steps_per_epoch": 15},
    "standard": _SMALL | {"simulated_records": 360, "epochs": 4, "steps_per_epoch": 75},
    "thesis": {},
}


def thesis_recipe(profile: str, **changes: Any) -> Any:
    return get_recipe("electrogram-pyramid", **_SETTINGS[profile] | changes)
