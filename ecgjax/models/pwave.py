"""The P-wave network of Hejč (2023): the pyramid backbone, with what each variant learns from."""

from typing import Literal, NamedTuple

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float

from ecgjax.models.pyramid import Pyramid, upsampled
from ecgjax.models.regions import position_codes, regions

MAP_STRIDE = 8
"""The decoder's maps are compared at this fraction of the input's rate."""


class Outputs(NamedTuple):
    logits: Array
    """`(batch, time)`."""
    embedding: Array
    """`(batch, time / MAP_STRIDE, decoder)`."""
    levels: list[Array]
    """For each of three decoder maps, its logits, or its regions' projections."""


class PWaveNet(nn.Module):
    backbone: Pyramid
    levels: Literal["none", "logits", "projections"]
    projection: int

    @nn.compact
    def __call__(self, x: Float[Array, "batch time lead"], train: bool = False) -> Outputs:
        finest, *maps = self.backbone(x, train)
        hidden = nn.relu(nn.Conv(max(4, finest.shape[-1] // 2), (3,))(finest))
        logits = nn.Dense(1, bias_init=nn.initializers.constant(-3))(hidden)
        levels = []
        for level, own in enumerate([] if self.levels == "none" else maps[:3]):
            own = upsampled(own, 2**level)
            if self.levels == "logits":
                levels.append(nn.Dense(1, name=f"level_{level}")(nn.relu(own))[..., 0])
                continue
            cut = regions(own + position_codes(own.shape[1], own.shape[2]))
            hidden = nn.Dense(own.shape[-1], name=f"hidden_{level}")(
                jnp.reshape(cut, (*cut.shape[:2], -1))
            )
            levels.append(nn.Dense(self.projection, name=f"projection_{level}")(nn.relu(hidden)))
        return Outputs(upsampled(logits, MAP_STRIDE // 2)[..., 0], maps[0], levels)
