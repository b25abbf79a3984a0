"""What the shipped P-wave network reads: each lead, what its usual beat leaves of it, and marks."""

import numpy as np

from ecgjax.dsp.resampling import Resampled
from ecgjax.leads import LIMB_LEADS, standard_name
from ecgjax.record import Recording, padded_samples
from ecgjax.segments import Segments
from ecgjax.tasks.pwave.preprocessing import FS, TEMPLATE_REACH, templates
from ecgjax.views import Columns

CHANNELS = ("signal", "residual", "P", "ventricles")
"""Of each lead. The last two are the delineator's marks; in the last, QRS is 1 and T is -1."""
RESIDUAL_FS = FS / 2
_MOST_LEADS = 12


class WithResiduals:
    """`CHANNELS` for one lead after another, at `RESIDUAL_FS`. `beats` are in seconds."""

    def __init__(self, source: Recording, waves: Segments, beats: np.ndarray) -> None:
        self._source = Resampled(Columns(source, _worth_reading(source.leads)), FS)
        self.name, self.fs, self.n_samples = (
            source.name,
            RESIDUAL_FS,
            -(-self._source.n_samples // 2),
        )
        self.leads = tuple(f"{lead} {own}" for lead in self._source.leads for own in CHANNELS)
        self._beats = np.rint(beats * FS).astype(int)
        starts, stops = np.fmin(waves.onset, waves.peak), np.fmax(waves.offset, waves.peak)
        self._edges = {
            (column, label): np.column_stack([starts[own], stops[own]]).ravel() * RESIDUAL_FS
            for column, lead in enumerate(self._source.leads)
            for label in ("P", "QRS", "T")
            for own in [np.flatnonzero((waves.lead == lead) & (waves.label == label))]
        }

    def samples(self, start: int, stop: int) -> np.ndarray:
        first = max(2 * start - TEMPLATE_REACH, 0)
        last = min(2 * stop + TEMPLATE_REACH, 2 * self.n_samples)
        signal = padded_samples(self._source, first, last)
        beats = self._beats[slice(*np.searchsorted(self._beats, [first, last]))] - first
        both = np.stack([signal, signal - templates(signal, beats)], -1)
        both = both[2 * start - first : 2 * stop - first]
        channels = np.zeros((stop - start, signal.shape[1], len(CHANNELS)), np.float32)
        channels[..., :2] = (both[::2] + both[1::2]) / 2
        for (column, label), edges in self._edges.items():
            inside = np.searchsorted(edges, np.arange(start, stop)) % 2
            channels[:, column, 2 + (label != "P")] += -inside if label == "T" else inside
        return channels.reshape(stop - start, -1)


def _worth_reading(leads: tuple[str, ...]) -> list[int | None]:
    """Of all six limb leads, three add nothing to the others."""
    names = [standard_name(lead) for lead in leads]
    spare = ("aVR", "aVL", "aVF") if set(LIMB_LEADS) <= set(names) else ()
    return [column for column, name in enumerate(names) if name not in spare][:_MOST_LEADS]  # type: ignore[return-value]
