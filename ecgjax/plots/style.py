"""What all figures share."""

import io

from matplotlib.figure import Figure

WAVE_COLOURS = {"P": "#0072b2", "QRS": "#e69f00", "T": "#009e73"}
RHYTHM_COLOURS = {"SR": "#009e73", "SB": "#56b4e9", "ST": "#e69f00", "AFL": "#cc79a7"}
RHYTHM_COLOURS |= {"AF": "#cc3311", "SVT": "#ee7733", "AVB2": "#8c6bb1", "AVB3": "#4d004b"}
RHYTHM_COLOURS |= {"JR": "#117788", "IVR": "#a6761d", "VT": "#882222", "VF": "#000000"}
RHYTHM_COLOURS |= {"PACED": "#0072b2", "BIGEMINY": "#999933", "TRIGEMINY": "#ddcc77"}
RHYTHM_COLOURS |= {"PAUSE": "#332288", "NOISE": "#777777", "uncertain": "#bbb", "outside": "#bbb"}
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
