"""What a search of settings found."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.plots.style import new_figure


def plot_search(trials: pd.DataFrame, importances: pd.Series, value: str) -> Figure:
    """Each setting's importance, and the trials over the two settings that matter most."""
    figure = new_figure(10, 3.6)
    bars, contour = figure.subplots(1, 2)
    bars.barh(importances.index[::-1], importances.to_numpy()[::-1], color="#0072b2")
    bars.set_xlabel(f"Importance (fANOVA, {trials['value'].count()} trials)")
    if len(importances) < 2:
        contour.set_axis_off()
        return figure
    ended, names = trials.dropna(subset="value"), list(importances.index[:2])
    x, y = (ended[name].astype(float).to_numpy() for name in names)
    x, y = (np.log10(v) if "rate" in name else v for v, name in zip((x, y), names, strict=True))
    colours = {"cmap": "viridis_r", "vmin": ended["value"].min(), "vmax": ended["value"].max()}
    with suppress(RuntimeError, ValueError):  # Too few trials, or all on one line.
        contour.tricontourf(x, y, ended["value"], alpha=0.5, **colours)
    figure.colorbar(
        contour.scatter(x, y, c=ended["value"], edgecolors="k", clip_on=False, **colours),
        label=value,
    )
    contour.set(
        **{
            axis: f"log10 {n}" if "rate" in n else n
            for axis, n in zip(("xlabel", "ylabel"), names, strict=True)
        }
    )
    return figure
