"""The table of the package's recipes, and finding a recipe's class by its name.

Only the package's own classes are ever imported here: a user's is found once the user defines it.
"""

import hashlib
import sys
import warnings
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from ecgjax.errors import CodeWarning, InputError
from ecgjax.inference.design import DEFINED

RECIPES = {
    "sequence": ("recipes.sequence.recipe:SequenceRecipe", "pipeline.sequence:SequenceDesign"),
    "encoder": ("recipes.encoder.recipe:EncoderRecipe", "pipeline.encoder:EncoderDesign"),
    "fine-tune": (
        "recipes.fine_tuning.recipe:FineTuneRecipe",
        "pipeline.fine_tuned:FineTunedDesign",
    ),
    "electrogram": (
        "recipes.electrogram.unet:ElectrogramUNetRecipe",
        "pipeline.electrogram.network:ElectrogramUNetDesign",
    ),
    "augmentation-block": (
        "theses.augmentation.studies:BlockStudyRecipe",
        "theses.augmentation.network:BlockStudyDesign",
    ),
    "augmentation-detection": (
        "theses.augmentation.detection:DetectionRecipe",
        "theses.augmentation.network:DetectionDesign",
    ),
    "augmentation-flutter": (
        "theses.augmentation.studies:FlutterStudyRecipe",
        "theses.augmentation.network:FlutterStudyDesign",
    ),
    "augmentation-sequence": (
        "theses.augmentation.sequence_study:SequenceStudyRecipe",
        "pipeline.sequence:SequenceDesign",
    ),
    "delineation-bilstm": (
        "theses.delineation.conv_bilstm:ConvBiLSTMRecipe",
        "theses.delineation.network:ConvBiLSTMDesign",
    ),
    "delineation-bilstm-attention": (
        "theses.delineation.conv_bilstm:AttentionRecipe",
        "theses.delineation.network:ConvBiLSTMDesign",
    ),
    "delineation-waves": (
        "theses.delineation.unet:UNetRecipe",
        "theses.delineation.network:UNetDesign",
    ),
    "electrogram-pyramid": (
        "theses.electrogram.pyramid:PyramidRecipe",
        "theses.electrogram.network:PyramidDesign",
    ),
    "encoder-sim": (
        "theses.pwaves.encoder_head:ContrastiveEncoderRecipe",
        "theses.pwaves.encoder_network:ContrastiveEncoderDesign",
    ),
    "gan": (
        "theses.augmentation.gan.recipe:GANRecipe",
        "theses.augmentation.gan.network:GANDesign",
    ),
    "gan-tuned": (
        "theses.augmentation.gan.recipe:TunedGANRecipe",
        "theses.augmentation.gan.network:GANDesign",
    ),
    "pwave-3mil": ("theses.pwaves.contrastive:ThreeMILRecipe", "theses.pwaves.network:PWaveDesign"),
    "pwave-mil": ("theses.pwaves.contrastive:MILRecipe", "theses.pwaves.network:PWaveDesign"),
    "pwave-pyramid": ("theses.pwaves.contrastive:PWaveRecipe", "theses.pwaves.network:PWaveDesign"),
    "pwave-sim": ("theses.pwaves.contrastive:SIMRecipe", "theses.pwaves.network:PWaveDesign"),
    "quality": (
        "legacy.quality.recipe:QualityUNetRecipe",
        "legacy.quality.network:QualityUNetDesign",
    ),
    "quality-cnn2s": (
        "theses.quality.windows:CNN2sRecipe",
        "theses.quality.network:WindowCNNDesign",
    ),
    "quality-cnn5s": (
        "theses.quality.windows:CNN5sRecipe",
        "theses.quality.network:WindowCNNDesign",
    ),
    "quality-lstm2s": (
        "theses.quality.windows:LSTM2sRecipe",
        "theses.quality.network:WindowLSTMDesign",
    ),
    "quality-os2s": ("theses.quality.windows:OS2sRecipe", "theses.quality.network:OmniScaleDesign"),
    "rhythm-forest": ("theses.rhythm.forest:ForestRecipe", "theses.rhythm.network:ForestDesign"),
    "rhythm-multilabel": (
        "theses.rhythm.resnet:MultiLabelRecipe",
        "theses.rhythm.network:MultiLabelDesign",
    ),
    "rhythm-resnet": ("theses.rhythm.resnet:ResNetRecipe", "theses.rhythm.network:ResNetDesign"),
    "rhythm-windows": (
        "theses.rhythm.windows:FeatureRecipe",
        "theses.rhythm.network:FeatureDesign",
    ),
    "beats": ("legacy.beats.recipe:BeatRecipe", "legacy.beats.network:BeatDesign"),
    "delineation": (
        "legacy.delineation.recipe:CuedRecipe",
        "legacy.delineation.network:CuedDesign",
    ),
    "pwave": ("legacy.pwave.recipe:ResidualRecipe", "legacy.pwave.network:ResidualDesign"),
    "rhythm": ("legacy.rhythm.recipe:EpisodeRecipe", "legacy.rhythm.network:EpisodeDesign"),
}
"""By name: the recipe, and the design that runs its models. Each is imported when asked for."""


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("ecgjax.")


def source_digest(kind: type) -> str:
    """Of the file that defines a user's class; empty for a notebook's."""
    file = Path(getattr(sys.modules.get(kind.__module__), "__file__", None) or "")
    return hashlib.sha256(file.read_bytes()).hexdigest()[:16] if file.is_file() else ""


def built_in_design(name: str) -> Any:
    """The class that runs the models of this recipe, or None. No recipe is imported."""
    return resolve_name(f"ecgjax.{RECIPES[name][1]}") if name in RECIPES else None


def built_in_recipe(name: str) -> Any:
    """The class of this name, or None."""
    return resolve_name(f"ecgjax.{RECIPES[name][0]}") if name in RECIPES else None


def built_in_recipes() -> dict[str, Any]:
    return {name: built_in_recipe(name) for name in RECIPES}


def own_classes() -> list[Any]:
    """The user's recipes, the newest first. A cell that was run twice has left two."""
    return [kind for kind in reversed(DEFINED) if hasattr(kind, "name") and not is_built_in(kind)]


def own_recipes() -> dict[str, Any]:
    """The newest of the user's classes for each name that one gives itself."""
    return {kind.name: kind for kind in reversed(own_classes()) if "name" in vars(kind)}


def recipe_named(name: str) -> Any:
    """The package's class of this name, or else the user's."""
    built_in, own = built_in_recipe(name), own_recipes().get(name)
    if built_in and own:
        warnings.warn(
            f"{name!r} means ecgjax's own recipe, not {own.__qualname__}; give that another name",
            CodeWarning,
            stacklevel=3,
        )
    if not built_in and not own:
        raise InputError(
            f"no recipe {name!r}; choose from {', '.join(own_recipes() | RECIPES)}, "
            "or import the module that defines it (--import MODULE)"
        )
    return built_in or own
