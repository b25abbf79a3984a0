"""`help()` shows real types for what `ecgjax` itself offers."""

import inspect
import re

import pytest

import ecgjax

FUNCTIONS = [name for name in ecgjax.__all__ if inspect.isfunction(getattr(ecgjax, name))]


@pytest.mark.parametrize("name", [*FUNCTIONS, "Record", "Segments"])
def test_help_shows_a_type_for_every_argument_and_result(name):
    signature = inspect.signature(getattr(ecgjax, name))
    types = [parameter.annotation for parameter in signature.parameters.values()]
    assert signature.empty not in [*types, signature.return_annotation]
    # Unless it is in quotes, NumPy's `ArrayLike` shows as a long union that has `Any` in it.
    assert not re.search(r"\bAny\b", str(signature))


def test_the_verbs_are_among_the_functions():
    assert {"analyze", "delineate", "embed", "get_recipe", "read", "train"} <= set(FUNCTIONS)
