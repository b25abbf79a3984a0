"""`ecgjax.get_recipe`. The pipeline's own cannot name its type, since it imports no trainer."""

from ecgjax.pipeline import models
from ecgjax.training.recipe import Recipe


def get_recipe(name: str, **settings: object) -> Recipe:
    """The recipe of this name, with `settings` replacing its fields.

    `ecgjax recipes` lists the names, and `ecgjax recipes NAME` one recipe's fields.

    >>> get_recipe("electrogram", epochs=1, **{"optimizer.kind": "adam"}).optimizer.kind
    'adam'
    """
    return models.get_recipe(name, **settings)
