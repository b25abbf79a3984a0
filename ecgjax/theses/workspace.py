"""A notebook's folder: its runs, and its tables and figures, each of which names its data."""

import difflib
import hashlib
import html
import inspect
import json
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure

from ecgjax.datasets.corpus import files_in, get_corpus
from ecgjax.datasets.folders import data_root
from ecgjax.errors import DataError, InputError
from ecgjax.files import StrPath, atomic_path, write_csv, write_text
from ecgjax.inference.catalog import built_in_recipes, is_built_in, own_recipes
from ecgjax.inference.model import Model
from ecgjax.inference.modules import import_modules
from ecgjax.inference.stored import StoredRecipe
from ecgjax.pipeline.models import get_recipe, load_model
from ecgjax.settings import flattened, override, to_json
from ecgjax.theses.tables import Table
from ecgjax.training.recipe import Recipe
from ecgjax.training.run import Run

PROFILES = ("quick", "standard", "thesis")
NEEDS_DATA = "This needs real data: use the standard or the thesis profile."
_SIMULATED = "simulated"


class Workspace:
    """`quick` takes a few minutes on simulated data, `standard` uses real data within an hour on
    two cores, and `thesis` has the published sizes.

    `settings` replace fields in every recipe that has them, such as `{"batch_size": 8}`. With a
    recipe's name in front, as in `"rhythm-resnet:epochs"`, a setting goes to that recipe alone.
    """

    def __init__(
        self, out: StrPath, profile: str, settings: Mapping[str, Any] | None = None
    ) -> None:
        if profile not in PROFILES:
            raise InputError(f"no profile {profile!r}; choose from {', '.join(PROFILES)}")
        self.folder, self.profile = Path(out), profile
        self.settings = flattened(settings or {})
        self.outputs: dict[tuple[type, str], Table | Figure] = {}
        """The tables and figures that were saved so far, by their kind and name."""

    def choose(self, *, quick: Any, standard: Any, thesis: Any) -> Any:
        """The value for this profile."""
        return {"quick": quick, "standard": standard, "thesis": thesis}[self.profile]

    def recipe(self, recipe: str | Recipe, /, **fields: Any) -> Any:
        """A recipe, or the one of this name, with `fields` replaced, and then the `settings`."""
        own = get_recipe(recipe, **fields) if isinstance(recipe, str) else override(recipe, fields)
        known, changes = _fields_of(own), {}
        # Those that name a recipe come last, and so prevail.
        for key in sorted(self.settings, key=lambda key: ":" in key):
            name, _, field = key.rpartition(":")
            if name == own.name or (not name and field in known):
                changes[field] = self.settings[key]
            else:
                _require_setting(name, field, own.task)
        return override(own, changes)

    def own_arm(self, source: str, like: Recipe) -> dict[str, Any]:
        """The user's recipe under its name in the tables; nothing if `source` is empty.

        `source` is a recipe's name, or `FILE.py:NAME`. It gets the data of `like`, and the sizes
        that the profile gave `like`, but for any field that the user's class sets itself.
        """
        if not source:
            return {}
        module, _, name = source.rpartition(":")
        import_modules([module] if module else [])
        own = get_recipe(name)
        if own.task != like.task:
            raise InputError(f"{name} is a {own.task} recipe; give one for {like.task}")
        return {f"{name} (yours)": self.recipe(own, **_inherited_changes(like, type(own)))}

    def require(self, *data: str) -> None:
        """Raise a `DataError` now, before any training, if a set or a folder has no records."""
        for name in data:
            if name != _SIMULATED:
                get_corpus(name).survey()

    def has(self, *data: str, files: Sequence[str] = ()) -> bool:
        """Whether a section on these real sets can run. If not, a sentence says why.

        `files` are names of files that one of the sets' folders has to hold.
        """
        if self.profile == "quick":
            self.skip(f"This section needs {_listed(data)}, which the quick profile does not use.")
            return False
        missing = [name for name in data if not _is_present(name)]
        missing = missing or [file for file in files if not _holds(data, file)]
        if missing:
            self.skip(f"This section is skipped: {_listed(missing)} could not be found.")
        return not missing

    def skip(self, reason: str) -> None:
        """Show why a section is left out."""
        display(_Sentence(reason))

    def trained(self, recipe: Recipe) -> Model:
        """The recipe's model: from its finished run, or else after training or resuming it."""
        recipe = recipe.resolved()
        run = Run(self.run_folder(recipe))
        if run.model_file.is_file():
            run.claim(recipe, resume=True)
            return load_model(run.folder)
        from ecgjax.training.trainer import train

        return train(recipe, run.folder, resume=True)

    def run_folder(self, recipe: Recipe) -> Path:
        """Another one for other settings, and for another class of the user's."""
        identity = json.dumps(StoredRecipe.of(recipe).to_json(), sort_keys=True)
        digest = hashlib.sha256(identity.encode()).hexdigest()[:8]
        return self.folder / "runs" / f"{recipe.name}-{digest}"

    def table(
        self,
        name: str,
        table: pd.DataFrame,
        title: str,
        *,
        data: str,
        headings: Mapping[str, str] | None = None,
    ) -> Table:
        """Save `tables/NAME.csv` and `.tex`, and return the table for a notebook to show.

        The CSV keeps the columns' names. Elsewhere they are in words, or as `headings` has them.
        """
        stamped = table if "data" in table else table.assign(data=data)
        write_csv(
            self.folder / "tables" / f"{name}.csv", stamped.assign(profile=self.profile).round(4)
        )
        shown = Table(table, f"{title}. {self._source(data)}", headings)
        write_text(self.folder / "tables" / f"{name}.tex", shown.latex())
        self.outputs[Table, name] = shown
        return shown

    def figure(self, name: str, figure: Figure, *, data: str) -> Figure:
        """Write the data and the profile under a figure, and save `figures/NAME.png` and `.pdf`."""
        note = textwrap.fill(self._source(data), int(16 * figure.get_figwidth()))
        figure.supxlabel(note, fontsize=8, color="#555", parse_math=False)
        for suffix in ("png", "pdf"):
            with atomic_path(self.folder / "figures" / f"{name}.{suffix}") as scratch:
                figure.savefig(scratch, dpi=90)
            # Laying out is most of the time that a figure takes, and once is enough.
            figure.set_layout_engine("none")
        self.outputs[Figure, name] = figure
        return figure

    def _source(self, data: str) -> str:
        return f"Data: {data}. Profile: {self.profile}."


class _Sentence:
    """Shows itself as plain text, where a string would be quoted."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        return f"<p><em>{html.escape(self._text)}</em></p>"


def _fields_of(recipe: Recipe) -> set[str]:
    return set(flattened(to_json(recipe)))


def _inherited_changes(like: Recipe, kind: type[Recipe]) -> dict[str, Any]:
    """What was changed in `like`, in those fields that `kind` has from a class that both share."""
    shared, own = {"data"} & _fields_of(kind()), set[str]()
    for base in kind.__mro__:
        if isinstance(like, base):
            shared |= set(inspect.get_annotations(base))
        elif not is_built_in(base):
            own |= set(inspect.get_annotations(base))
    usual = flattened(to_json(type(like)()))
    return {
        key: value
        for key, value in flattened(to_json(like)).items()
        if key.partition(".")[0] in shared - own and (value != usual[key] or key == "data")
    }


def _require_setting(name: str, field: str, task: str) -> None:
    """A setting that no recipe would take is a slip of the pen, and must not pass unseen."""
    kinds = built_in_recipes() | own_recipes()
    if name and name not in kinds:
        raise InputError(f"settings name no recipe {name!r}; `ecgjax recipes` lists them")
    fields = {key: _fields_of(kind()) for key, kind in kinds.items() if name in ("", key)}
    if not any(field in own for own in fields.values()):
        near = {own for key in fields if name or kinds[key].task == task for own in fields[key]}
        choices = difflib.get_close_matches(field, near, cutoff=0.5) or sorted(near)
        raise InputError(f"no setting {field!r}; try {', '.join(choices)}")


def _is_present(data: str) -> bool:
    try:
        return data == _SIMULATED or bool(get_corpus(data).survey())
    except DataError:
        return False


def _holds(data: Sequence[str], file: str) -> bool:
    folders = [get_corpus(name).folder for name in data] or [data_root()]
    return any(next(files_in(folder, Path(file).name), None) for folder in folders)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(names) or "real data"
