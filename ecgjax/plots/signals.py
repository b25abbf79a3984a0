"""Frequency responses, spectra, and small multiples of signals that are not in mV."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ecgjax.plots.style import new_figure

Curve = tuple[np.ndarray, np.ndarray]

_MOST_IN_A_CORNER = 4
"""A longer legend would cover the curves."""


def plot_curves(
    panels: Mapping[str, Mapping[str, Curve]], x: str, y: str, *, log_x: bool = False
) -> Figure:
    """Panels of named `(x, y)` curves, with one label for each axis."""
    figure = new_figure(max(6, min(3.7 * len(panels), 11)), 3.4)
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for ax, (title, curves) in zip(axes, panels.items(), strict=True):
        for name, curve in curves.items():
            ax.plot(*curve, label=name, marker="." if len(curve[0]) < 20 else "", linewidth=1.2)
        ax.set(xlabel=x, xscale="log" if log_x else "linear")
        ax.set_title(title, fontsize=10, parse_math=False)
        ax.grid(color="#eee")
        if len(curves) > _MOST_IN_A_CORNER and len(panels) == 1:
            figure.set_figwidth(9)
            ax.legend(frameon=False, fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
        elif len(curves) > 1:
            ax.legend(frameon=False, fontsize=8)
    axes[0].set_ylabel(y)
    return figure


def plot_grid(columns: Mapping[str, Mapping[str, np.ndarray]], seconds: float) -> Figure:
    """Columns of named signals, each `seconds` long and on its own scale."""
    rows = max(map(len, columns.values()))
    figure = new_figure(11, 0.9 + 0.95 * rows)
    axes = figure.subplots(rows, len(columns), sharex=True, squeeze=False)
    for own, (title, signals) in zip(axes.T, columns.items(), strict=True):
        own[0].set_title(title, fontsize=9, parse_math=False)
        own[-1].set_xlabel("Time (s)")
        for ax, (name, signal) in zip(own, signals.items(), strict=False):
            ax.plot(np.linspace(0, seconds, len(signal)), signal, color="#111", linewidth=0.6)
            ax.set(yticks=[], xlim=(0, seconds))
            ax.set_ylabel(name, fontsize=8, parse_math=False)
    return figure
