"""A rhythm's timeline, and what drove a prediction."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.plots.style import RHYTHM_COLOURS, new_figure, time_unit
from ecgjax.plots.traces import plot_record
from ecgjax.record import Record

_SMALLEST_SHOWN = 0.005


def plot_timeline(timeline: pd.DataFrame, title: str) -> Figure:
    """Each window's probabilities, stacked. A blank window had no usable signal."""
    figure = new_figure(11, 2.8)
    ax = figure.subplots()
    unit, seconds = time_unit(timeline["end_s"].iloc[-1])
    edges = np.r_[timeline["start_s"], timeline["end_s"].iloc[-1]] / seconds
    shares = (
        timeline.filter(regex="^p_")
        .mul(1 - timeline["outside"], axis=0)
        .assign(outside=timeline["outside"])
    )
    shares = shares.loc[:, shares.max() > _SMALLEST_SHOWN]
    below = np.zeros(len(timeline))
    for name, share in shares.fillna(0).items():
        colour = RHYTHM_COLOURS.get(str(name).removeprefix("p_"))
        label = str(name).removeprefix("p_").replace("$", r"\$")
        ax.stairs(
            below + share, edges, baseline=below, fill=True, color=colour, label=label, linewidth=0
        )
        below = below + share.to_numpy()
    ax.set(
        xlim=edges[[0, -1]],
        ylim=(0, max(1, below.max())),
        xlabel=f"Time ({unit})",
        ylabel="Probability",
    )
    ax.set_title(title, loc="left", fontsize=10, parse_math=False)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def plot_explanation(record: Record, by_time: np.ndarray, start: float, title: str) -> Figure:
    """The trace, red where hiding it weakens the answer and blue where that strengthens it."""
    figure = plot_record(record, start=start, title=title)
    figure.set_figheight(figure.get_figheight() + 0.8)
    limit, axes = max(np.abs(by_time).max(), 0.1), list(figure.axes)
    for ax, falls in zip(axes, by_time.T, strict=True):
        extent = (start, start + record.duration, *ax.get_ylim())
        image = ax.imshow(
            falls[None], "RdBu_r", vmin=-limit, vmax=limit, extent=extent, aspect="auto", alpha=0.6
        )
    figure.colorbar(image, ax=axes, pad=0.01).set_label("Fall in log-odds if hidden", fontsize=8)
    return figure
