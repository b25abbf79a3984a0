"""How the pipeline's models are trained; and the public list of the recipes to subclass.

docs/training.md shows how to put a network or a loss of one's own into one.
"""

from pkgutil import resolve_name
from typing import Any

# Each loads on first use, so that the theses and legacy code are not imported with this package.
_HOMES = {
    "BeatRecipe": "legacy.beats.recipe:BeatRecipe",
    "BlockStudyRecipe": "theses.augmentation.studies:BlockStudyRecipe",
    "Chunking": "inference.chunking:Chunking",
    "ConvBiLSTMRecipe": "theses.delineation.conv_bilstm:ConvBiLSTMRecipe",
    "CuedRecipe": "legacy.delineation.recipe:CuedRecipe",
    "DelineationRecipe": "theses.delineation.recipe:DelineationRecipe",
    "ElectrogramRecipe": "recipes.electrogram.base:ElectrogramRecipe",
    "ElectrogramUNetRecipe": "recipes.electrogram.unet:ElectrogramUNetRecipe",
    "EncoderRecipe": "recipes.encoder.recipe:EncoderRecipe",
    "EpisodeRecipe": "legacy.rhythm.recipe:EpisodeRecipe",
    "Examples": "training.examples:Examples",
    "FeatureRecipe": "theses.rhythm.windows:FeatureRecipe",
    "FineTuneRecipe": "recipes.fine_tuning.recipe:FineTuneRecipe",
    "FlutterStudyRecipe": "theses.augmentation.studies:FlutterStudyRecipe",
    "GANRecipe": "theses.augmentation.gan.recipe:GANRecipe",
    "Mean": "training.recipe:Mean",
    "MultiLabelRecipe": "theses.rhythm.resnet:MultiLabelRecipe",
    "Optimizer": "training.optimizer:Optimizer",
    "PWaveRecipe": "theses.pwaves.contrastive:PWaveRecipe",
    "PyramidRecipe": "theses.electrogram.pyramid:PyramidRecipe",
    "QualityRecipe": "theses.quality.recipe:QualityRecipe",
    "QualityUNetRecipe": "legacy.quality.recipe:QualityUNetRecipe",
    "ResNetRecipe": "theses.rhythm.resnet:ResNetRecipe",
    "ResidualRecipe": "legacy.pwave.recipe:ResidualRecipe",
    "RhythmRecipe": "theses.rhythm.recipe:RhythmRecipe",
    "SequenceRecipe": "recipes.sequence.recipe:SequenceRecipe",
    "TrainingData": "training.examples:TrainingData",
    "UNetRecipe": "theses.delineation.unet:UNetRecipe",
    "WindowRecipe": "theses.quality.windows:WindowRecipe",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name(f"ecgjax.{_HOMES[name]}")


def __dir__() -> list[str]:
    return __all__
