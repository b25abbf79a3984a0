"""Checkpoints. orbax appears here alone; it writes each under a temporary name and renames it."""

import logging
import shutil
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ecgjax.errors import ModelError, one_line


def latest_epoch(folder: Path) -> int:
    """The last epoch whose checkpoint is whole; 0 if there is none."""
    return max((int(path.name) for path in folder.glob("*") if path.name.isdigit()), default=0)


def save(folder: Path, epoch: int, tree: Any) -> None:
    """Save the arrays of `tree`, and only then drop the earlier checkpoints."""
    leaves = {str(i): np.asarray(leaf) for i, leaf in enumerate(jax.tree.leaves(tree))}
    target = folder.absolute() / str(epoch)
    with _checkpointer() as checkpointer:
        checkpointer.save(target, leaves)
    for other in target.parent.iterdir():
        if other != target:
            shutil.rmtree(other, ignore_errors=True)


def restore(folder: Path, epoch: int, like: Any) -> Any:
    """The saved arrays, in the structure of `like`. They are on the host, and fit any devices."""
    expected, structure = jax.tree.flatten(like)
    try:
        with _checkpointer() as checkpointer:
            template = {str(i): np.asarray(leaf) for i, leaf in enumerate(expected)}
            leaves = checkpointer.restore(folder.absolute() / str(epoch), template)
    except Exception as error:  # orbax and tensorstore raise many kinds.
        cause = one_line(error)[:200]
        raise ModelError(
            f"{folder}: damaged checkpoint ({cause}); start a new run with --init"
        ) from error
    return jax.tree.unflatten(structure, [leaves[str(i)] for i in range(len(expected))])


def _checkpointer() -> Any:
    import orbax.checkpoint as ocp

    logging.getLogger("absl").setLevel(logging.ERROR)
    return ocp.StandardCheckpointer()
