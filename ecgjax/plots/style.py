"""What all figures share."""

import io

from matplotlib.figure import Figure

WAVE_COLOURS = {"P": "#0072b2", "QRS": "#e69f00", "T": "#009e73"}
ATRIAL_COLOURS = {"beat": "#0072b2", "fibrillation": "#cc79a7"}


class NotebookFigure(Figure):
    """Shows itself in a notebook without pyplot, which would keep every figure alive."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi="figure")
        return picture.getvalue()


def new_figure(width: float, height: float, dpi: int = 100) -> Figure:
    return NotebookFigure((width, height), dpi, layout="constrained")


def time_unit(duration: float) -> tuple[str, float]:
    """The unit in which to show this many seconds, and its length."""
    return ("h", 3600) if duration > 7200 else ("min", 60) if duration > 300 else ("s", 1)
