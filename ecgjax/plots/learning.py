"""Learning curves."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecgjax.inference.model import Model
from ecgjax.plots.style import new_figure


def plot_learning(models: Mapping[str, Model], metric: str = "loss") -> Figure:
    """A panel a model, from the metrics log that it carries."""
    figure = new_figure(min(11, max(6, 1 + 3.6 * len(models))), 3.2)
    axes = figure.subplots(1, len(models), squeeze=False, sharey=len(models) > 4)[0]
    for ax, (name, model) in zip(axes, models.items(), strict=True):
        history = pd.DataFrame(model.provenance["history"])
        for split, label in (("train", "training"), ("val", "validation")):
            ax.plot(history["epoch"], history[f"{split}_{metric}"], marker=".", label=label)
        ax.set_title(name, fontsize=10, parse_math=False)
        ax.set_xlabel("Epoch")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, nbins=5))
    axes[0].set_ylabel(metric.capitalize().replace("_", " "))
    axes[0].legend(frameon=False)
    return figure
