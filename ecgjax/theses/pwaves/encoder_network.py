"""ecgjax's encoder with the projection that Hejč's contrastive loss works on."""

from dataclasses import dataclass
from typing import Any

import flax.linen as nn
import jax

from ecgjax.models.encoder import Encoder, Heads
from ecgjax.models.regions import regions
from ecgjax.pipeline.encoder import EncoderDesign

_PROJECTION = 32


class _WithProjection(Encoder):
    @nn.compact
    def __call__(
        self, signal: jax.Array, train: bool = False, together: Any = None, projected: bool = False
    ) -> Heads:
        """If `projected`, its `features` are the first lead's regions in the loss's space."""
        heads = super().__call__(signal, train, together)
        if not projected:
            return heads
        # One lead of each example, since the loss's cost grows with the square of the regions.
        cut = regions(heads.features[:, 0])
        hidden = nn.Dense(2 * _PROJECTION, name="hidden")(cut.reshape(*cut.shape[:2], -1))
        return heads._replace(features=nn.Dense(_PROJECTION, name="projection")(nn.relu(hidden)))


@dataclass(frozen=True, kw_only=True)
class ContrastiveEncoderDesign(EncoderDesign):
    """It answers as any encoder does."""

    def network(self) -> Encoder:
        plain = super().network()
        classes = plain.waves, plain.grades, plain.types, plain.rhythms
        return _WithProjection(*classes, self.widths, self.dilations)
