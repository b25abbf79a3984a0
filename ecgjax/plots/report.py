"""The figures of a record's report."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecgjax.findings import Findings
from ecgjax.plots.electrograms import plot_electrogram
from ecgjax.plots.paper import Panel, clock, layout, plot_paper
from ecgjax.plots.quality import GRADE_COLOURS, GRADE_MEANINGS
from ecgjax.plots.style import new_figure, time_unit

_RHYTHM_COLOURS = {"SR": "#009e73", "SB": "#56b4e9", "ST": "#e69f00", "AFL": "#cc79a7"}
_RHYTHM_COLOURS |= {"AF": "#cc3311", "uncertain": "#bbb"}
_ROWS_ON_A_PAGE = 8


def plot_findings(findings: Findings) -> list[Figure]:
    surface = [strip for strip in findings.strips if strip.kind == "surface"]
    if findings.timeline is None:
        pages: list[list[Panel]] = []
        for strip in surface:
            used = pages[-1][-1].row + 1 if pages else _ROWS_ON_A_PAGE
            panels = layout(strip.record, strip.start, used)
            if panels[-1].row < _ROWS_ON_A_PAGE:
                pages[-1] += panels
            else:
                pages.append(layout(strip.record, strip.start))
        figures = [plot_paper(page, findings.summary["record"]) for page in pages]
    else:
        figures = [_plot_timelines(findings.timeline, findings.summary["record"])]
        for title, _, start, record in surface:
            figures.append(plot_paper(layout(record, start), f"{title}, at {clock(start)}"))
    for title, kind, start, record in findings.strips:
        if kind == "electrogram":
            figures.append(plot_electrogram(record, record.marks, start=start, title=title))
    return figures


def _plot_timelines(timeline: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(11, 5.2, dpi=130)
    quality, rate, rhythm = figure.subplots(3, sharex=True, height_ratios=[1, 2, 1])
    unit, seconds = time_unit(timeline["end_s"].iloc[-1])
    edges = np.r_[0, timeline["end_s"]] / seconds
    grades = {GRADE_MEANINGS[g]: (timeline[f"grade_{g}"], c) for g, c in GRADE_COLOURS.items()}
    _stack(quality, edges, grades, "Quality of\nthe best lead")
    middles = (edges[:-1] + edges[1:]) / 2
    low, high = timeline["rate_low"], timeline["rate_high"]
    rate.fill_between(middles, low, high, color="#b8d4e8", linewidth=0, label="5-95 %")
    rate.plot(middles, timeline["rate_median"], ".-", color="#0072b2", ms=2, lw=1, label="median")
    rate.set_ylabel("Heart rate (/min)")
    rate.grid(color="#eee")
    shares = timeline.filter(regex="^rhythm_").rename(columns=lambda c: c.removeprefix("rhythm_"))
    labels = {
        name.replace("$", r"\$") or "no label": (shares[name], _RHYTHM_COLOURS.get(name))
        for name in sorted(shares)
    }
    _stack(rhythm, edges, labels, "Rhythm")
    for ax in (quality, rate, rhythm):
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)
    quality.set_title(title, loc="left", fontsize=10, parse_math=False)
    rhythm.set(xlim=edges[[0, -1]], xlabel=f"Time ({unit})")
    return figure


def _stack(
    ax: Axes, edges: np.ndarray, parts: Mapping[str, tuple[pd.Series, str | None]], name: str
) -> None:
    below = np.zeros(len(edges) - 1)
    for label, (share, colour) in parts.items():
        above = below + share.to_numpy()
        ax.stairs(above, edges, baseline=below, fill=True, color=colour, label=label, linewidth=0)
        below = above
    ax.set(ylim=(0, 1), ylabel=name, yticks=[])
