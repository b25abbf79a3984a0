"""A recipe as `model.npz` and `run.json` hold it, and the one way back from that to a class."""

import dataclasses
import warnings
from dataclasses import dataclass
from typing import Any, Self

from ecgjax.errors import CodeWarning, ModelError
from ecgjax.inference import catalog
from ecgjax.inference.code import code_digest, is_comparable
from ecgjax.settings import flattened, override, to_json

_NOTEBOOK = "__main__"

RENAMED = {"delineation": "delineation-waves", "pwave": "pwave-pyramid", "rhythm": "rhythm-windows"}
"""Today's name for each recipe of version 1 whose name has passed to a successor."""

# Version 1 does not say which settings the network depends on. One that no recipe of that version
# had is a subclass's, whose model must not run as its parent's.
_VERSION_1_SETTINGS = """
    accumulate alone alpha architecture arm attention augmentations avb3 balance baseline_s
    batch_size beat_labels betas blocks bottleneck branches chapman classes clean clean_strips clip
    convs data decoder dense depth dilated discriminator_steps discriminator_widths drift dropout
    encoder epochs few_leads fibrillation fibrillation_labels filters fold folds fs gain_range
    gamma generator generator_widths init_sd kernel kind largest_share lead leads leads_per_example
    length level_weight made_up_records mains members mobitz1 mobitz2 most_leads most_sources
    muscle noise_snr_db objective optimizer overlap patience penalty permutation permuted_flutter
    phase_shuffle plateau pool positive_weight precision projection qrs_edge_weight rate_doubt
    real_label recomposed_records record_labels recorded_noise records reverse scale_s scaling
    seconds seed share_leads shift simulated_records spline_p split split_seed stages standardized
    stem_kernel steps_per_epoch stretch stride_s style temperature templates trees units
    use_embedding variant variants width widths window window_s
"""


@dataclass(frozen=True)
class StoredRecipe:
    name: str
    settings: dict[str, Any]
    needs: tuple[str, ...] = ()
    """The settings that running the model depends on."""
    own_class: str | None = None
    """`module:Class` of a user's recipe. It is compared with those at hand, never imported."""
    own_code: str | None = None
    """The digest of that class's code."""

    @classmethod
    def of(cls, recipe: Any) -> Self:
        kind, settings = type(recipe), to_json(recipe)
        if not catalog.is_built_in(kind):
            own_class = f"{kind.__module__}:{kind.__qualname__}"
            return cls(recipe.name, settings, (), own_class, code_digest(kind))
        return cls(
            recipe.name, settings, _field_names(catalog.built_in_design(recipe.name) or kind)
        )

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> Self:
        """From a model's or a run's description. What a later release renames is mapped here."""
        name, settings = content["recipe"], dict(content["settings"])
        if content["format_version"] == 1:
            name = RENAMED.get(name, name)
            return cls(
                name, settings, tuple(sorted(set(settings) - set(_VERSION_1_SETTINGS.split())))
            )
        return cls(name, settings, tuple(content["needs"]), content["class"], content["code"])

    def to_json(self) -> dict[str, Any]:
        return {
            "recipe": self.name,
            "class": self.own_class,
            "code": self.own_code,
            "settings": self.settings,
            "needs": list(self.needs),
        }

    def recipe(self) -> Any:
        return override(self.recipe_class()(), self.settings)

    def design(self) -> Any:
        """What runs the model: its task's design, or the whole recipe if that is the user's."""
        kind = None if self.own_class else catalog.built_in_design(self.name)
        if kind is None or not set(self.needs) <= set(_field_names(kind)):
            return self.recipe()
        known, settings = flattened(to_json(kind())), flattened(self.settings)
        return override(kind(), {key: settings[key] for key in known if key in settings})

    def recipe_class(self) -> Any:
        if self.own_class is None:
            # Version 1 held a user's recipe by its name alone.
            return catalog.built_in_recipe(self.name) or catalog.recipe_named(self.name)
        candidates = [kind for kind in catalog.own_classes() if self.is_of(kind)]
        if not candidates:
            raise ModelError(self._what_to_import())
        return next(filter(self.has_code_of, candidates), candidates[0])

    def is_of(self, kind: Any) -> bool:
        """Whether this is the class that was stored, though perhaps edited since."""
        if kind.name != self.name:
            return False
        if self.own_class is None:
            built_in = catalog.built_in_recipe(self.name)
            return kind is built_in if built_in else "name" in vars(kind)
        module, _, class_name = self.own_class.partition(":")
        if catalog.is_built_in(kind) or kind.__qualname__ != class_name:
            return False
        # A class may move between a notebook and a file; to another file, only as it is.
        is_same_place = module == kind.__module__ or _NOTEBOOK in (module, kind.__module__)
        return is_same_place or self.own_code == code_digest(kind)

    def has_code_of(self, kind: Any) -> bool:
        """False only if the user's code is known to have changed."""
        if self.own_code is None or not is_comparable(self.own_code):
            return True
        return self.own_code == code_digest(kind)

    def warn_if_changed(self, kind: Any, subject: object) -> None:
        if not self.has_code_of(kind):
            warnings.warn(
                f"{subject}: the code of {kind.__qualname__} has changed since training, so "
                "results may be wrong; restore that code, or train anew",
                CodeWarning,
                stacklevel=4,
            )

    def _what_to_import(self) -> str:
        module, _, class_name = str(self.own_class).partition(":")
        trained = f"trained by your own recipe {self.name!r}, class {class_name}"
        if module == _NOTEBOOK:
            return (
                f"{trained} of a notebook or script; run its definition first, "
                "or put it into a file and give that with --import FILE.py"
            )
        return f"{trained}; run `import {module}` first, or add --import {module}"


def _field_names(kind: Any) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind))
