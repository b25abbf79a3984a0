"""What the network reads: eight leads, from whichever a record has, and their templates.

A template is what a beat's QRS and T would look like without a P wave on them: the mean of its
like. Less it, a P wave that moves against the ventricles stands alone. One that keeps its place in
every beat is in the template too, and shows only in the leads themselves.
"""

from collections.abc import Sequence

import numpy as np

from ecgjax.dsp.resampling import Resampled
from ecgjax.leads import LIMB_LEADS, standard_name
from ecgjax.record import Recording, padded_samples

LEADS: tuple[str, ...] = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
FS = 250.0
# In samples at FS, from the middle of a QRS.
_BEFORE, _AFTER, _CORE, _NEIGHBOURS = 22, 125, 16, 1500
TEMPLATE_REACH = _NEIGHBOURS + 3 * (_BEFORE + _AFTER)
"""How many samples to either side can change a template."""
_FADE = 12
_ALIKE = 0.85


class EightLeads:
    """`LEADS`, with gaps for those that are missing.

    I and II come from any two limb leads. A lone limb lead other than I, or else the first lead of
    unknown place, stands in for II.
    """

    def __init__(self, source: Recording) -> None:
        self.name, self.fs, self.n_samples = source.name, source.fs, source.n_samples
        self.leads, self._source = LEADS, source
        self._terms = _terms([standard_name(lead) for lead in source.leads])

    def samples(self, start: int, stop: int) -> np.ndarray:
        stored = self._source.samples(start, stop)
        signal = np.full((len(stored), len(LEADS)), np.nan, np.float32)
        for lead, terms in self._terms.items():
            signal[:, LEADS.index(lead)] = sum(w * stored[:, column] for column, w in terms.items())
        return signal


def _terms(names: Sequence[str]) -> dict[str, dict[int, float]]:
    terms = {lead: {names.index(lead): 1.0} for lead in LEADS if lead in names}
    limbs = [lead for lead in LIMB_LEADS if lead in names][:2]
    if len(limbs) == 2:
        inverse = np.linalg.inv([LIMB_LEADS[lead] for lead in limbs]).tolist()
        for lead, weights in zip(("I", "II"), inverse, strict=True):
            terms.setdefault(lead, dict(zip(map(names.index, limbs), weights, strict=True)))
    spare = [column for column, name in enumerate(names) if name not in LEADS and len(limbs) < 2]
    free = [lead for lead in ("II", "V1") if lead not in terms]
    return terms | {lead: {column: 1.0} for lead, column in zip(free, spare, strict=False)}


class WithTemplates:
    """The eight leads at `FS`, and then their eight templates. `beats` are in seconds."""

    def __init__(self, eight_leads: Recording, beats: np.ndarray) -> None:
        self.eight_leads, self._beats = Resampled(eight_leads, FS), np.rint(beats * FS).astype(int)
        self.name, self.fs, self.n_samples = eight_leads.name, FS, self.eight_leads.n_samples
        self.leads = (*LEADS, *(f"{lead} template" for lead in LEADS))

    def samples(self, start: int, stop: int) -> np.ndarray:
        first, last = max(start - TEMPLATE_REACH, 0), min(stop + TEMPLATE_REACH, self.n_samples)
        signal = padded_samples(self.eight_leads, first, last)
        beats = self._beats[(self._beats >= first) & (self._beats < last)] - first
        return np.hstack([signal, templates(signal, beats)])[start - first : stop - first]


def templates(signal: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Zero between beats, and for a beat that has no like within six seconds."""
    room = _BEFORE + _AFTER
    padded = np.pad(signal, ((room, room), (0, 0)), constant_values=np.nan)
    result, around = np.zeros_like(padded), np.arange(-_CORE, _CORE + 1)
    if len(beats) < 2:
        return result[room:-room]
    # A complex's steep parts place it better than its marks do, and a P wave hardly moves them.
    steepness = (np.nan_to_num(np.diff(padded[beats[:, None] + room + around], axis=1)) ** 2).sum(
        -1
    )
    beats = (
        beats
        + room
        + np.rint(steepness @ (around[1:] - 0.5) / (steepness.sum(1) + 1e-20)).astype(int)
    )
    places = beats[:, None] + np.arange(-_BEFORE, _AFTER)
    ends = np.minimum(np.r_[beats[1:] - _BEFORE, len(padded)], beats + _AFTER)[:, None]
    pieces = padded[places] - padded[places[:, :3]].mean(1, keepdims=True)
    known = np.isfinite(pieces) & (places < ends)[..., None]
    pieces = np.where(known, pieces, 0)

    core = slice(_BEFORE - _CORE, _BEFORE + _CORE)
    shapes = pieces[:, core].reshape(len(beats), -1)
    shapes = shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-20)
    apart = np.abs(beats[:, None] - beats)
    alike = ((shapes @ shapes.T > _ALIKE) & (apart > 0) & (apart <= _NEIGHBOURS)).astype(np.float32)
    mean = np.tensordot(alike, pieces, 1) / np.maximum(
        np.tensordot(alike, known.astype(np.float32), 1), 1
    )

    # A fraction of a sample's shift leaves as much of a QRS as a P wave is high. To second order, a
    # shift is a sum of the complex's derivatives, which are too sharp to take a P wave with them.
    slope = np.gradient(mean[:, core], axis=1)
    basis = (
        np.stack([slope, np.gradient(slope, axis=1)], -1).reshape(len(beats), -1, 2).astype(float)
    )
    left = ((pieces - mean) * known)[:, core].reshape(len(beats), -1, 1)
    products = basis.swapaxes(1, 2) @ basis + 1e-20 * np.eye(2)
    mean[:, core] += (basis @ (np.linalg.pinv(products) @ (basis.swapaxes(1, 2) @ left))).reshape(
        slope.shape
    )
    own = places < ends
    result[places[own]] = (mean * np.clip((ends - places) / _FADE, 0, 1)[..., None])[own]
    return result[room:-room]
