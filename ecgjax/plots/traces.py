"""Traces on ECG paper."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MultipleLocator
from numpy.typing import ArrayLike

from ecgjax.plots.style import WAVE_COLOURS, new_figure
from ecgjax.record import Record
from ecgjax.segments import Segments

P_COLOUR = {"P": WAVE_COLOURS["P"]}
_LONGEST_GRID_S = 30
_LEGEND_COLUMNS = 8


def plot_record(
    record: Record,
    marks: Segments | None = None,
    reference: Segments | None = None,
    *,
    start: float = 0.0,
    title: str = "",
    colours: Mapping[str, str] = WAVE_COLOURS,
) -> Figure:
    """A strip a lead. `marks` shade the trace, and `reference` marks are bars beneath it.

    `start` is the time of the record's first sample, on the axis and for the marks.
    """
    figure = new_figure(11, 0.9 + 0.85 * len(record.leads) + 0.5 * (len(record.leads) == 1))
    axes = figure.subplots(len(record.leads), sharex=True, squeeze=False)[:, 0]
    for ax, lead in zip(axes, record.leads, strict=True):
        draw_lead(ax, record, lead, marks, reference, start=start, colours=colours)
    axes[0].set_title(title, loc="left", fontsize=10, parse_math=False)
    _finish(figure, axes, colours if marks or reference else {}, reference is not None)
    return figure


def plot_strips(
    strips: Sequence[tuple[str, Record, Segments | None, Segments | None]],
    colours: Mapping[str, str] = WAVE_COLOURS,
) -> Figure:
    """The first lead of several records, each given as `(title, record, marks, reference)`."""
    figure = new_figure(11, 0.9 + 1.35 * len(strips))
    axes = figure.subplots(len(strips), squeeze=False)[:, 0]
    for ax, (title, record, marks, reference) in zip(axes, strips, strict=True):
        draw_lead(ax, record, record.leads[0], marks, reference, colours=colours)
        ax.set_title(title, loc="left", fontsize=9, parse_math=False)
    marked = any(marks or reference for *_, marks, reference in strips)
    _finish(figure, axes, colours if marked else {}, any(strip[3] for strip in strips))
    return figure


def plot_channels(channels: "ArrayLike", fs: float, names: Sequence[str]) -> Figure:
    """`(time, channel)` values that are not in mV, and so are not on paper."""
    figure = new_figure(11, 0.8 + 1.1 * len(names))
    axes = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for ax, name, values in zip(axes, names, np.asarray(channels).T, strict=True):
        ax.plot(np.arange(len(values)) / fs, values, color="#111", linewidth=0.8)
        ax.set(ylabel=name, xlim=(0, len(values) / fs))
    axes[-1].set_xlabel("Time (s)")
    return figure


def draw_lead(
    ax: Axes,
    record: Record,
    lead: str,
    marks: Segments | None = None,
    reference: Segments | None = None,
    *,
    start: float = 0.0,
    colours: Mapping[str, str] = WAVE_COLOURS,
) -> None:
    """One lead on paper whose large squares are 0.2 s by 0.5 mV."""
    trace = record.signal[:, record.leads.index(lead)]
    known = trace[np.isfinite(trace)]
    level, low, high = np.percentile(known, [50, 0, 100]) if len(known) else (0.0, 0.0, 0.0)
    room = max(0.18 * (high - low), (1.2 - (high - low)) / 2)
    stop = start + record.duration
    ax.plot(start + np.arange(len(trace)) / record.fs, trace - level, color="#111", linewidth=0.8)
    ax.set(xlim=(start, stop), ylim=(low - level - room, high - level + room), facecolor="#fffafa")
    ax.set_ylabel(lead, rotation=0, ha="right", va="center", parse_math=False)
    ax.tick_params(length=0, labelsize=7)
    ax.spines[:].set_color("#e8b4b4")
    if record.duration <= _LONGEST_GRID_S:
        ax.xaxis.set_major_locator(MultipleLocator(1 if record.duration > 3 else 0.2))
        _rule_paper(ax)
    shade(ax, marks, reference, lead, colours, 0.09)


def shade(
    ax: Axes,
    marks: Segments | None,
    reference: Segments | None,
    lead: str | None,
    colours: Mapping[str, str],
    bar_height: float,
) -> None:
    """`marks` over the whole height, and `reference` as bars along the bottom."""
    start, stop = ax.get_xlim()
    for segments, band, alpha in ((marks, (0, 1), 0.25), (reference, (0, bar_height), 1.0)):
        for label, colour in colours.items() if segments else ():
            own = segments.select(label, lead=lead)  # type: ignore[union-attr]
            onset, offset = np.fmin(own.onset, own.middle), np.fmax(own.offset, own.middle)
            seen = (offset > start) & (onset < stop)
            bars = list(zip(onset[seen], (offset - onset)[seen], strict=True))
            where = ax.get_xaxis_transform()
            ax.broken_barh(bars, band, transform=where, color=colour, alpha=alpha, linewidth=0)


def _rule_paper(ax: Axes) -> None:
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    for seconds, millivolts, colour in ((0.04, 0.1, "#fbe7e7"), (0.2, 0.5, "#f0bcbc")):
        style = {"color": colour, "linewidth": 0.5, "zorder": 0}
        ax.vlines(np.arange(left // seconds, right / seconds) * seconds, bottom, top, **style)  # type: ignore[arg-type]
        if (top - bottom) / millivolts < 50:
            levels = np.arange(bottom // millivolts, top / millivolts) * millivolts
            ax.hlines(levels, left, right, **style)  # type: ignore[arg-type]


def _finish(
    figure: Figure, axes: np.ndarray, colours: Mapping[str, str], has_reference: bool
) -> None:
    note = "; shading is the model's, bars are the reference" if has_reference else ""
    axes[-1].set_xlabel(f"Time (s). Large squares are 0.2 s by 0.5 mV{note}.", fontsize=9)
    if colours:
        patches = [Patch(color=colour, alpha=0.6, label=label) for label, colour in colours.items()]
        columns = min(len(patches), _LEGEND_COLUMNS)
        figure.legend(handles=patches, loc="outside upper right", ncols=columns, frameon=False)
