"""Embeddings in two dimensions."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ecgjax.plots.style import new_figure


def plot_embeddings(
    panels: Mapping[str, np.ndarray], labels: np.ndarray, colours: Mapping[str, str]
) -> Figure:
    """t-SNE of each panel's `(point, width)` vectors, by their cosine distance."""
    from sklearn.manifold import TSNE

    figure = new_figure(11, 4.2)
    axes = figure.subplots(1, len(panels), squeeze=False)[0]
    for ax, (title, vectors) in zip(axes, panels.items(), strict=True):
        options = {"perplexity": min(30, len(vectors) // 4), "max_iter": 400, "random_state": 0}
        points = TSNE(metric="cosine", **options).fit_transform(vectors)
        for label, colour in colours.items():
            ax.scatter(*points[labels == label].T, s=7, color=colour, label=label, linewidths=0)
        ax.set(xticks=[], yticks=[])
        ax.set_title(title, fontsize=10)
    figure.legend(
        *axes[0].get_legend_handles_labels(),
        loc="outside upper right",
        ncols=5,
        frameon=False,
        markerscale=2,
    )
    return figure
