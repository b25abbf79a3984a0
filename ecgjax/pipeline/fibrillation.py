"""Ventricular flutter and fibrillation, which have no beats to count."""

import numpy as np

from ecgjax.dsp.sequences import any_between
from ecgjax.dsp.windowing import joined_runs, within_runs
from ecgjax.labels import AF, AFL, ORDINARY, SHORTEST_VF_S, SVT, VF, VT
from ecgjax.pipeline.encoding import Encoded
from ecgjax.segments import Segments

MAYBE_VF = "may be ventricular fibrillation"
_STEP_S, _AVERAGE_S, _BREAK_S = 0.25, 2.0, 2.0
_VF_FROM, _DOUBT_FROM = 0.5, 0.2
_SURE_FROM = 0.8
"""An episode has to reach this at some time. Most that do not are false, so they are doubts."""
_LONGEST_OBSCURED_S = 30.0
_ORGANISED, _ORGANISED_FROM = (ORDINARY, AF, AFL, SVT, VT), 0.9


def find_fibrillation(encoded: Encoded, duration: float) -> Segments:
    """`VF`, and `MAYBE_VF` where it is too likely for any mild name. The second holds the first."""
    middles = np.arange(_STEP_S / 2, duration + _STEP_S / 2, _STEP_S)
    around = middles - _AVERAGE_S / 2, middles + _AVERAGE_S / 2
    vf, vt = encoded.between((VF, VT), *around)
    # Doubt between flutter and a very fast tachycardia is no doubt that it is one of them.
    is_likely = _lasting((vf + vt > _VF_FROM) & (vf > vt))
    starts, stops = joined_runs(is_likely, 0, 1)
    is_sure = any_between(vf + vt > _SURE_FROM, starts, stops)
    is_vf = within_runs(starts[is_sure], stops[is_sure], len(vf))
    if is_vf.any():
        is_vf |= _obscured(is_vf, encoded.between(_ORGANISED, *around).sum(0) > _ORGANISED_FROM)
    parts, may_be = [], _lasting(is_vf | is_likely | (vf > _DOUBT_FROM))
    for label, mask in {VF: is_vf, MAYBE_VF: may_be}.items():
        onsets, offsets = np.minimum(np.array(joined_runs(mask, 0, 1)) * _STEP_S, duration)
        parts.append(Segments(label, onsets, offsets)[offsets - onsets >= SHORTEST_VF_S])
    return Segments.concatenate(parts)


def _lasting(mask: np.ndarray) -> np.ndarray:
    starts, stops = joined_runs(mask, _BREAK_S / _STEP_S, SHORTEST_VF_S / _STEP_S)
    return within_runs(starts, stops, len(mask))


def _obscured(is_vf: np.ndarray, is_organised: np.ndarray) -> np.ndarray:
    """The breaks in VF where no other rhythm shows. It does not stop because an artefact starts."""
    starts, stops = joined_runs(~is_vf, 0, 1)
    is_break = (starts > 0) & (stops < len(is_vf))
    is_break &= (stops - starts) * _STEP_S <= _LONGEST_OBSCURED_S
    is_break &= ~any_between(is_organised, starts, stops)
    return within_runs(starts[is_break], stops[is_break], len(is_vf))
