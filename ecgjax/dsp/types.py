"""Array types. NumPy arrays are welcome wherever JAX's are."""

from typing import TYPE_CHECKING, TypeAlias

import jax
import numpy as np
from jaxtyping import Array, Float, Real

if TYPE_CHECKING:
    AnyArray: TypeAlias = jax.Array | np.ndarray
    SignalLike: TypeAlias = jax.Array | np.ndarray
    Signal: TypeAlias = jax.Array
else:
    AnyArray = jax.Array | np.ndarray
    SignalLike = Real[AnyArray, "*batch time lead"]
    Signal = Float[Array, "*batch time lead"]
