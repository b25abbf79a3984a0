"""Flax Linen modules. Each is called as `(signal, train=False)` on `(batch, time, lead)`."""

from ecgjax.models.conv_bilstm import ConvBiLSTM
from ecgjax.models.layers import Dropout, batch_norm
from ecgjax.models.pwave import PWaveNet
from ecgjax.models.pyramid import Pyramid, PyramidSegmenter
from ecgjax.models.resnet import ResNet
from ecgjax.models.strided import StridedClassifier
from ecgjax.models.unet import UNet
from ecgjax.models.window_scorers import OmniScale, WindowCNN, WindowLSTM

__all__ = [
    "ConvBiLSTM",
    "Dropout",
    "OmniScale",
    "PWaveNet",
    "Pyramid",
    "PyramidSegmenter",
    "ResNet",
    "StridedClassifier",
    "UNet",
    "WindowCNN",
    "WindowLSTM",
    "batch_norm",
]
