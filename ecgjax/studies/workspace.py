"""A notebook's folder: its runs, and its tables and figures, each of which names its data."""

import hashlib
import html
import json
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ecgjax.errors import InputError
from ecgjax.files import StrPath, atomic_path, write_csv, write_text
from ecgjax.inference.model import Model
from ecgjax.inference.stored import StoredRecipe
from ecgjax.tasks.registry import load_model
from ecgjax.training.recipe import Recipe
from ecgjax.training.run import Run

PROFILES = ("quick", "standard", "thesis")
NEEDS_DATA = "This needs real data: use the standard or the thesis profile."
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "≥": r"$\geq$", "≤": r"$\leq$", "±": r"$\pm$", "×": r"$\times$"}
    | {"α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$", "[": "{[}"}
)


class Workspace:
    """`quick` takes about a minute on simulated data, `standard` uses real data within an hour on
    two cores, and `thesis` has the published sizes."""

    def __init__(self, out: StrPath, profile: str) -> None:
        if profile not in PROFILES:
            raise InputError(f"no profile {profile!r}; choose from {', '.join(PROFILES)}")
        self.folder, self.profile = Path(out), profile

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
        """Another one for other settings, and for another class or other code of the user's."""
        identity = json.dumps(StoredRecipe.of(recipe).to_json(), sort_keys=True)
        digest = hashlib.sha256(identity.encode()).hexdigest()[:8]
        return self.folder / "runs" / f"{recipe.name}-{digest}"

    def table(self, name: str, table: pd.DataFrame, title: str, *, data: str) -> "Table":
        """Save `tables/NAME.csv` and `.tex`, and return the table for a notebook to show."""
        stamped = table if "data" in table else table.assign(data=data)
        write_csv(
            self.folder / "tables" / f"{name}.csv", stamped.assign(profile=self.profile).round(4)
        )
        shown = Table(table, f"{title}. {self._source(data)}")
        write_text(self.folder / "tables" / f"{name}.tex", shown.latex())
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
        return figure

    def _source(self, data: str) -> str:
        return f"Data: {data}. Profile: {self.profile}."


def stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One table, with each part's key in a first column `method`."""
    return pd.concat(tables, names=["method"]).reset_index("method").reset_index(drop=True)


class Table:
    """A table with a caption. A pair of columns `x_low` and `x_high` is shown inside `x`."""

    def __init__(self, frame: pd.DataFrame, caption: str) -> None:
        self.frame, self.caption = frame, caption

    def formatted(self) -> pd.DataFrame:
        text = self.frame.map(_cell)
        for column in self.frame:
            low, high = f"{column}_low", f"{column}_high"
            if low in text and high in text:
                interval = " (" + text.pop(low) + " to " + text.pop(high) + ")"
                text[column] += interval.where(interval != " ( to )", "")
        return text

    def latex(self) -> str:
        """A `table` that needs the booktabs package."""
        text = self.formatted().map(_latex).rename(columns=_latex)
        return text.to_latex(index=False, escape=False, caption=_latex(self.caption))

    def __repr__(self) -> str:
        return f"{self.caption}\n{self.formatted().to_string(index=False)}"

    def _repr_html_(self) -> str:
        caption = f"<caption>{html.escape(self.caption)}</caption><thead>"
        return self.formatted().to_html(index=False).replace("<thead>", caption, 1)


def _latex(text: object) -> str:
    return str(text).translate(_LATEX)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return str(value)
    return (
        f"{value:.4f}"
        if 0.99 < value < 1
        else f"{value:.3f}"
        if abs(value) <= 1
        else f"{value:.1f}"
    )
