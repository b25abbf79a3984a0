"""The eight leads that the network reads, from whichever a record has."""

from collections.abc import Sequence

import numpy as np

from ecgjax.leads import LIMB_LEADS, standard_name
from ecgjax.record import Recording

LEADS: tuple[str, ...] = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
FS = 250.0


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
