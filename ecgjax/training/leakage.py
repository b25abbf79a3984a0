"""Warning when a model is scored on patients that it learnt from."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any

from ecgjax.datasets.usage import noting
from ecgjax.errors import LeakageWarning
from ecgjax.inference.model import Model

# One `evaluate` may call another, as a subclass does its parent's. Only the outer one warns.
_being_checked: ContextVar[tuple[Model, str] | None] = ContextVar("being_checked", default=None)


@contextmanager
def scoring(model: Model, split: str = "test") -> Iterator[None]:
    """Warn, as the block ends, if the model learnt from people whom it read in this split."""
    if _being_checked.get() == (model, split):
        yield
        return
    token = _being_checked.set((model, split))
    try:
        with noting() as usage:
            yield
    finally:
        _being_checked.reset(token)
    scored, known = usage.people(split), model.patients
    uses = {"trained on": known.train & scored, "validated on": known.val & scored}
    if found := [f"{use} {_counted(people)}" for use, people in uses.items() if people]:
        remedy = "check the splits" if split == "test" else "report the test split"
        warnings.warn(
            f"of the {len(scored)} patients in the {split} split, this model was "
            f"{' and '.join(found)}, so its scores are too good; {remedy}",
            LeakageWarning,
            stacklevel=4,
        )


def checked(evaluate: Callable[..., Any]) -> Callable[..., Any]:
    """A recipe's `evaluate` method, run within `scoring`."""

    @wraps(evaluate)
    def checked_evaluate(recipe: Any, model: Model, *args: Any, **kwargs: Any) -> Any:
        # An override may give the split a default.
        with scoring(model, args[0] if args else kwargs.get("split", "test")):
            return evaluate(recipe, model, *args, **kwargs)

    return checked_evaluate


def _counted(people: frozenset[str]) -> str:
    by_set = Counter(person.partition("/")[0] for person in sorted(people))
    return f"{len(people)} ({', '.join(f'{name}: {n}' for name, n in by_set.items())})"
