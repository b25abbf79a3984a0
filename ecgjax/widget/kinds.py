"""What can be annotated."""

from typing import NamedTuple

from ecgjax.plots.style import ATRIAL_COLOURS, WAVE_COLOURS


class Label(NamedTuple):
    name: str
    meaning: str
    colour: str
    seconds: float | None = None
    """A wave's usual length. None for a stretch, which may have any and shows at every zoom."""


class Kind(NamedTuple):
    name: str
    labels: tuple[Label, ...]
    exclusive: bool
    """Whether a moment in a lead has one label only, so that a mark displaces those under it."""

    @property
    def names(self) -> list[str]:
        return [label.name for label in self.labels]


WAVES = Kind(
    "waves",
    (
        Label("P", "P wave", WAVE_COLOURS["P"], 0.1),
        Label("QRS", "QRS complex", WAVE_COLOURS["QRS"], 0.1),
        Label("T", "T wave", WAVE_COLOURS["T"], 0.2),
        Label("marked", "a stretch in which every wave has its mark", "#cc79a7"),
    ),
    exclusive=False,
)
GRADES = Kind(
    "grades",
    (
        Label("1", "all waves readable", "#009e73"),
        Label("2", "only the QRS reliable", "#e69f00"),
        Label("3", "unusable", "#cc3311"),
    ),
    exclusive=True,
)
ATRIAL = Kind(
    "atrial",
    (
        Label("beat", "one atrial activation, across all bipoles", ATRIAL_COLOURS["beat"], 0.06),
        Label("fibrillation", "an episode of fibrillation", ATRIAL_COLOURS["fibrillation"]),
    ),
    exclusive=False,
)
KINDS = {kind.name: kind for kind in (WAVES, GRADES, ATRIAL)}
