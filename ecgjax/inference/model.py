"""A trained model, and its file: a zip of `model.json` and plain `.npy` arrays. No pickle."""

import hashlib
import io
import json
import math
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import jax
import numpy as np

from ecgjax.errors import EcgjaxError, ModelError, one_line
from ecgjax.files import StrPath, atomic_path
from ecgjax.settings import override, to_json

FORMAT = "ecgjax-model"
FORMAT_VERSION = 1
MODEL_FILE = "model.npz"
_DESCRIPTION = "model.json"


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    recipe: Any
    """The recipe that it was trained by, which knows the network and the preprocessing."""
    variables: dict[str, Any]
    facts: dict[str, Any]
    """From `Recipe.describe`: labels, thresholds, calibration."""
    provenance: dict[str, Any]
    """The data's fingerprints and the metrics log."""

    def __repr__(self) -> str:
        return f"Model({self.recipe.name!r}, {self.n_parameters:,} parameters)"

    @property
    def n_parameters(self) -> int:
        return sum(leaf.size for leaf in jax.tree.leaves(self.variables["params"]))

    @cached_property
    def on_device(self) -> dict[str, Any]:
        """The variables, copied to the device once."""
        return jax.device_put(self.variables)

    @cached_property
    def digest(self) -> str:
        """Tells one set of weights from another."""
        content = b"".join(np.asarray(leaf).tobytes() for leaf in jax.tree.leaves(self.variables))
        return hashlib.sha256(content).hexdigest()[:16]

    @property
    def fingerprint(self) -> str:
        """Differs if the model's answers might."""
        return f"{self.digest} {self.recipe} {self.facts}"

    def save(self, path: StrPath) -> None:
        description = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "task": self.recipe.task,
            "recipe": self.recipe.name,
            "settings": to_json(self.recipe),
            "facts": self.facts,
            "provenance": self.provenance,
        }
        with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            archive.writestr(zipfile.ZipInfo(_DESCRIPTION), json.dumps(description, indent=1))
            for keys, leaf in jax.tree.leaves_with_path(self.variables):
                array = io.BytesIO()
                np.save(array, np.asarray(leaf), allow_pickle=False)
                name = "/".join(key.key for key in keys)
                archive.writestr(zipfile.ZipInfo(f"{name}.npy"), array.getvalue())

    @classmethod
    def load(cls, path: StrPath, find_recipe: Callable[[str], Any]) -> "Model":
        """From a model's file or its run's folder. `find_recipe` gives a recipe by its name."""
        file = Path(path) / MODEL_FILE if Path(path).is_dir() else Path(path)
        if not file.is_file():
            raise ModelError(
                f"{path}: no model here; give a finished run's folder or its {MODEL_FILE}"
            )
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(member.file_size for member in archive.infolist()) > 4 * file.stat().st_size:
                    raise ValueError("it unpacks to far more than its size")
                saved = json.loads(archive.read(_DESCRIPTION))
                if saved["format"] != FORMAT:
                    raise ValueError("another format")
                if saved["format_version"] > FORMAT_VERSION:
                    raise ModelError("made by a later ecgjax; upgrade to open it")
                recipe = override(find_recipe(saved["recipe"]), saved["settings"])
                return cls(recipe, _read_arrays(archive), saved["facts"], saved["provenance"])
        except EcgjaxError as error:
            raise ModelError(f"{file}: {error}") from error
        except Exception as error:  # zipfile, zlib, json and NumPy each have kinds of their own.
            raise ModelError(
                f"{file}: not an ecgjax model ({one_line(error)}); give one made by `ecgjax train`"
            ) from error


def _read_arrays(archive: zipfile.ZipFile) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for name in archive.namelist():
        if not name.endswith(".npy"):
            continue
        content = io.BytesIO(archive.read(name))
        np.lib.format.read_magic(content)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(content)
        if dtype.kind not in "fiub":
            raise ValueError(f"{name} is not an array of numbers")
        values = np.frombuffer(content.read(), dtype, math.prod(shape))
        *parents, leaf = name.removesuffix(".npy").split("/")
        branch = variables
        for parent in parents:
            branch = branch.setdefault(parent, {})
        branch[leaf] = values.reshape(shape, order="F" if fortran else "C")
    if "params" not in variables:
        raise ValueError("it holds no weights")
    return variables
