"""The recipes to subclass, and the types that a recipe's methods take and give.

docs/own-model.md shows how to put a network or a loss of one's own into one.
"""

from ecgjax.inference.chunking import Chunking
from ecgjax.tasks.beats.recipes.default import BeatRecipe
from ecgjax.tasks.delineation.recipes.base import DelineationRecipe
from ecgjax.tasks.delineation.recipes.conv_bilstm import ConvBiLSTMRecipe
from ecgjax.tasks.delineation.recipes.cued import CuedRecipe
from ecgjax.tasks.delineation.recipes.unet import UNetRecipe
from ecgjax.tasks.electrogram.recipes.base import ElectrogramRecipe
from ecgjax.tasks.electrogram.recipes.pyramid import PyramidRecipe
from ecgjax.tasks.electrogram.recipes.unet import ElectrogramUNetRecipe
from ecgjax.tasks.gan.recipes.gan import GANRecipe
from ecgjax.tasks.pwave.recipes.contrastive import PWaveRecipe
from ecgjax.tasks.pwave.recipes.residual import ResidualRecipe
from ecgjax.tasks.quality.recipes.base import QualityRecipe
from ecgjax.tasks.quality.recipes.unet import QualityUNetRecipe
from ecgjax.tasks.quality.recipes.windows import WindowRecipe
from ecgjax.tasks.rare_rhythms.recipes.studies import BlockStudyRecipe, FlutterStudyRecipe
from ecgjax.tasks.rhythm.recipes.base import RhythmRecipe
from ecgjax.tasks.rhythm.recipes.default import DefaultRecipe as FeatureRecipe
from ecgjax.tasks.rhythm.recipes.episodes import EpisodeRecipe
from ecgjax.tasks.rhythm.recipes.resnet import MultiLabelRecipe, ResNetRecipe
from ecgjax.training.examples import Examples, TrainingData
from ecgjax.training.optimizer import Optimizer
from ecgjax.training.recipe import Mean

__all__ = [
    "BeatRecipe",
    "BlockStudyRecipe",
    "Chunking",
    "ConvBiLSTMRecipe",
    "CuedRecipe",
    "DelineationRecipe",
    "ElectrogramRecipe",
    "ElectrogramUNetRecipe",
    "EpisodeRecipe",
    "Examples",
    "FeatureRecipe",
    "FlutterStudyRecipe",
    "GANRecipe",
    "Mean",
    "MultiLabelRecipe",
    "Optimizer",
    "PWaveRecipe",
    "PyramidRecipe",
    "QualityRecipe",
    "QualityUNetRecipe",
    "ResNetRecipe",
    "ResidualRecipe",
    "RhythmRecipe",
    "TrainingData",
    "UNetRecipe",
    "WindowRecipe",
]
