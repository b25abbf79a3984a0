"""Figures of a classifier's results."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ecgjax.metrics.classification import auroc
from ecgjax.plots.style import new_figure


def plot_confusions(matrices: Mapping[str, pd.DataFrame], columns: int = 3) -> Figure:
    """A panel for each table of counts, with the true class in rows. Colour is the row's share."""
    columns = min(columns, len(matrices))
    rows = -(-len(matrices) // columns)
    figure = new_figure(max(5.5, min(3.7 * columns, 11.5)), 0.5 + min(3.4, 11 / columns) * rows)
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for ax, (title, table) in zip(axes, matrices.items(), strict=False):
        counts = table.to_numpy()
        shares = counts / np.maximum(counts.sum(1, keepdims=True), 1)
        ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
        for (row, column), count in np.ndenumerate(counts):
            colour = "white" if shares[row, column] > 0.6 else "black"
            ax.text(column, row, f"{count:.0f}", ha="center", va="center", color=colour, fontsize=8)
        text = {"fontsize": 8, "parse_math": False}
        ax.set_xticks(range(counts.shape[1]), [str(name) for name in table.columns], **text)
        ax.set_yticks(range(counts.shape[0]), [str(name) for name in table.index], **text)
        ax.set(xlabel="Predicted", ylabel="True")
        ax.set_title(title, fontsize=10, parse_math=False)
    for ax in axes[len(matrices) :]:
        ax.set_axis_off()
    return figure


def plot_roc(panels: Mapping[str, Mapping[str, tuple[np.ndarray, np.ndarray]]]) -> Figure:
    """Panels of named curves, each given as `(is positive, score)`."""
    from sklearn.metrics import roc_curve

    figure = new_figure(max(5.5, 3.7 * len(panels)), 4)
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for ax, (title, curves) in zip(axes, panels.items(), strict=True):
        ax.plot([0, 1], [0, 1], color="#bbb", linestyle=":")
        for name, (positive, score) in curves.items():
            area = auroc(positive, score)
            if np.isfinite(area):
                label = f"{name}: {area:.3f} (n = {np.sum(positive)})"
                ax.plot(*roc_curve(positive, score)[:2], label=label)
        ax.set(xlabel="False positive rate", ylabel="Sensitivity", aspect="equal")
        ax.set_title(title, fontsize=10, parse_math=False)
        if len(ax.lines) > 1:
            ax.legend(title="AUROC", fontsize=8, title_fontsize=8, frameon=False, loc="lower right")
    return figure


def plot_calibration(panels: Mapping[str, tuple[np.ndarray, np.ndarray]]) -> Figure:
    """How often something was so against its stated probability, from `(was so, probability)`."""
    from scipy.stats import binomtest

    figure = new_figure(max(5.5, 3.7 * len(panels)), 4)
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for ax, (title, (happened, probability)) in zip(axes, panels.items(), strict=True):
        ax.plot([0, 1], [0, 1], color="#bbb", linestyle=":")
        bins = np.digitize(probability, [0.05, 0.25, 0.5, 0.75, 0.95])
        for members in (bins == index for index in np.unique(bins)):
            test = binomtest(int(happened[members].sum()), int(members.sum()))
            stated = probability[members].mean()
            ax.vlines(stated, *test.proportion_ci(method="wilson"), color="#0072b2")
            ax.plot(stated, test.statistic, "o", color="#0072b2")
            ax.annotate(f"  {test.n}", (stated, test.statistic), fontsize=7)
        ax.set(xlabel="Stated probability", ylabel="Observed share, with 95 % limits and n")
        ax.set(aspect="equal", xlim=(-0.05, 1.12), ylim=(-0.05, 1.08))
        ax.set_title(title, fontsize=10, parse_math=False)
    return figure
