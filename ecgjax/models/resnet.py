"""The residual network of Ribeiro et al. (2020), as Blaude (2023) built it."""

import flax.linen as nn
from jaxtyping import Array, Float

from ecgjax.models.layers import Dropout, batch_norm


class ResNet(nn.Module):
    """Two convolutions, residual blocks that each shorten time by `downsample`, and a dense layer.

    Every second block adds `filters` channels.
    """

    classes: int
    filters: int = 64
    kernel: int = 16
    blocks: int = 4
    downsample: int = 4
    dropout: float = 0.2

    @nn.compact
    def __call__(
        self, x: Float[Array, "batch time lead"], train: bool = False
    ) -> Float[Array, "batch classes"]:
        def conv(x: Array, width: int, stride: int = 1) -> Array:
            return nn.Conv(width, (self.kernel,), stride, use_bias=False)(x)

        def activate(x: Array) -> Array:
            return nn.relu(batch_norm(x, train))

        x = skip = activate(conv(activate(conv(x, self.filters)), self.filters))
        for block in range(self.blocks):
            width, step = self.filters * (1 + block // 2), (self.downsample,)
            skip = nn.Conv(width, (1,), use_bias=False)(nn.max_pool(skip, step, step, "SAME"))
            x = Dropout(self.dropout)(activate(conv(x, width)), train)
            skip = skip + conv(x, width, self.downsample)
            x = Dropout(self.dropout)(activate(skip), train)
        return nn.Dense(self.classes)(x.reshape(len(x), -1))
