"""The simulator beside the thesis's figures and the real samples."""

from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import signal

from ecgjax.leads import coronary_sinus
from ecgjax.plots.electrograms import plot_electrograms
from ecgjax.plots.signals import plot_curves
from ecgjax.record import Record
from ecgjax.segments import Segments
from ecgjax.simulate import SCENES, simulate_electrogram
from ecgjax.studies.electrogram.real import CREDITS, real_records
from ecgjax.studies.workspace import Table, Workspace
from ecgjax.tasks.electrogram.api import atrial
from ecgjax.tasks.electrogram.data.records import simulated_cases
from ecgjax.views import Columns

_FS = 1000.0
_THESIS = {"data": "Hejč 2023 (published)", "width_ms": 59.0, "width_sd": 17.0}
_THESIS |= {"amplitude_mv": 1.85, "amplitude_sd": 1.94, "background": 0.73}


class SimulatorStudy:
    def __init__(self, out: str, profile: str) -> None:
        self.workspace = Workspace(out, profile)

    def scenes(self) -> Figure:
        records = [
            simulate_electrogram(30 + number, rhythm=scene, seconds=3, leads=["II"])
            for number, scene in enumerate(SCENES)
        ]
        panels = [(scene, own, own.marks, None) for scene, own in zip(SCENES, records, strict=True)]
        return self.workspace.figure(
            "scenes", plot_electrograms(panels), data="simulated, with its exact marks"
        )

    def measures(self) -> Table:
        rows = [{"data": name} | _measured(parts) for name, parts in self._sets.items()]
        title = (
            "Single beats' width and height (peak to peak, in the highest bipole), the share of "
            "time with no activity, and the median frequency above 30 Hz. Real records' beats are "
            "model-labelled"
        )
        return self.workspace.table(
            "realism", pd.DataFrame([*rows, _THESIS]), title, data="as listed"
        )

    def spectra(self) -> Figure:
        curves = {}
        for name, parts in self._sets.items():
            hertz, power = _spectrum([record for record, _ in parts])
            curves[name] = hertz[1:], 10 * np.log10(power[1:])
        figure = plot_curves(
            {"Coronary-sinus bipoles": curves}, "Frequency (Hz)", "Power (dB of that above 30 Hz)"
        )
        return self.workspace.figure("spectra", figure, data="as in the legend")

    @cached_property
    def _sets(self) -> dict[str, list[tuple[Record, Segments]]]:
        cases = simulated_cases(
            "test", 12 if self.workspace.profile == "quick" else 120, _FS, False
        )
        sets = {
            f"simulated, {name}": [
                (Record.load(c.recording), c.marks) for c in cases if c.group in groups
            ]
            for name, groups in (
                ("all", SCENES),
                ("AVNRT", ["avnrt"]),
                ("fibrillation", ["fibrillation"]),
            )
        }
        for name, record in real_records(self.workspace.profile).items():
            channels = Record.load(Columns(record, coronary_sinus(record.leads)))
            sets[CREDITS[name]] = [(channels, atrial(record).segments)]
        return sets


def _measured(parts: list[tuple[Record, Segments]]) -> dict[str, float]:
    beats = [
        (1000 * (offset - onset), np.ptp(Record.load(record, onset, offset).signal, axis=0).max())
        for record, marks in parts
        for own in [marks.select("beat")]
        for onset, offset in zip(own.onset, own.offset, strict=True)
        if 0 < onset < offset < record.duration
    ]
    table = pd.DataFrame(beats, columns=["width", "amplitude"], dtype=float)
    active = sum(
        np.ptp(np.clip([m.onset, m.offset], 0, r.duration), axis=0).sum() for r, m in parts
    )
    hertz, power = _spectrum([record for record, _ in parts])
    return {
        "records": len(parts),
        "beats": len(table),
        "width_ms": table["width"].mean(),
        "width_sd": table["width"].std(),
        "amplitude_mv": table["amplitude"].mean(),
        "amplitude_sd": table["amplitude"].std(),
        "background": 1 - active / sum(record.duration for record, _ in parts),
        "median_hz": float(np.interp(0.5, np.cumsum(power * (hertz > 30)), hertz)),
    }


def _spectrum(records: list[Record]) -> tuple[np.ndarray, np.ndarray]:
    """The median of the records' spectra, each scaled to its power above 30 Hz."""
    spectra = []
    for record in records:
        hertz, power = signal.welch(record.signal, record.fs, nperseg=256, axis=0)
        spectra.append(power.mean(1) / power.mean(1)[hertz > 30].sum())
    median = np.median(spectra, 0)
    return hertz, median / median[hertz > 30].sum()
