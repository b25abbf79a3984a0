"""Running any network's convolutions and dense layers in bfloat16."""

from collections.abc import Callable, Mapping
from typing import Any

import flax.linen as nn
import jax.numpy as jnp


def apply_in_bfloat16(network: nn.Module, variables: Any, *args: Any, **kwargs: Any) -> Any:
    """As `network.apply`. Gradients come back in float32, and need no loss scaling."""
    with nn.intercept_methods(_narrowing):
        return network.apply(
            variables | {"params": _narrowed(variables["params"])}, *args, **kwargs
        )


def _narrowed(params: Any) -> Any:
    if not isinstance(params, Mapping):
        return params
    if "kernel" in params:
        return {name: array.astype(jnp.bfloat16) for name, array in params.items()}
    return {name: _narrowed(branch) for name, branch in params.items()}


def _narrowing(method: Callable[..., Any], args: Any, kwargs: Any, context: Any) -> Any:
    is_product = isinstance(context.module, nn.Dense | nn.Conv | nn.ConvTranspose)
    if not is_product or context.method_name != "__call__":
        return method(*args, **kwargs)
    return method(args[0].astype(jnp.bfloat16), *args[1:], **kwargs).astype(jnp.float32)
