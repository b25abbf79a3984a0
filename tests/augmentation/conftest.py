import jax
import pytest


@pytest.fixture(scope="module", autouse=True)
def quick_compiling():
    """These tests compile large programs and run them on little data."""
    before = jax.config.read("jax_disable_most_optimizations")
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", before)
