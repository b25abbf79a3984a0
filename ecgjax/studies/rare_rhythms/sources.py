"""The records that the augmentation report shows and converts."""

import numpy as np
from numpy.typing import ArrayLike

from ecgjax.record import Record
from ecgjax.studies.workspace import Workspace
from ecgjax.tasks.rare_rhythms.data.records import FS, SIMULATED, Selection, load_strips

SIMULATED_RECORDS = 30


class OnStrips:
    def __init__(self, out: str, profile: str) -> None:
        self.workspace = Workspace(out, profile)
        self.quick = profile == "quick"
        self.source = SIMULATED if self.quick else "chapman"
        self.strips = load_strips(Selection((self.source,), ("II", "V1"), SIMULATED_RECORDS))
        self.sinus = np.flatnonzero(self.strips.is_sinus)
        self.held_out = self.sinus[self.strips.split[self.sinus] == "test"]

    def lead_two(self, signal: ArrayLike) -> Record:
        return Record(np.asarray(signal)[:, :1], FS, ["II"])

    def cleanest(self, rows: np.ndarray) -> np.ndarray:
        """These strips by how smooth lead II is between its complexes, the smoothest first."""
        signals = self.strips.raw[rows, :, 0]
        roughness = np.abs(np.diff(signals, 2)).mean(1) / np.ptp(signals, 1).clip(1e-6)
        return rows[np.argsort(roughness, kind="stable")]
