"""The two filters, and the three kinds of noise."""

import jax
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import signal as scipy_signal

from ecgjax import augment, dsp
from ecgjax.datasets import nstdb
from ecgjax.datasets.cache import prepare
from ecgjax.dsp.wavelets import drift_filter
from ecgjax.metrics.bootstrap import with_intervals
from ecgjax.plots.signals import plot_curves
from ecgjax.plots.traces import plot_strips
from ecgjax.record import Record
from ecgjax.studies.rare_rhythms.sources import OnStrips
from ecgjax.studies.workspace import Table
from ecgjax.tasks.rare_rhythms.api import NOISES
from ecgjax.tasks.rare_rhythms.data.records import FS

_SNRS_DB = (0, 6, 12, 18)


class NoiseStudy(OnStrips):
    def responses(self) -> Figure:
        hertz = np.geomspace(0.1, 10, 200)
        once = 20 * np.log10(np.abs(scipy_signal.sosfreqz(drift_filter(FS), hertz, fs=FS)[1]))
        curves = {"one pass": (hertz, once), "forward and backward": (hertz, 2 * once)}
        figure = plot_curves({"Drift filter": curves}, "Frequency (Hz)", "Gain (dB)", log_x=True)
        figure.axes[0].set_ylim(-60, 3)
        return self.workspace.figure("drift_filter", figure, data="none; the filter's design")

    def filtering(self) -> Figure:
        clean, noise = (part[0] for part in self._mixture_parts())
        noisy = clean + noise * 10 ** (-12 / 20)
        stages = {
            "After the drift filter": clean,
            "With muscle noise at 12 dB": noisy,
            "Wavelet Wiener filter, as in the thesis": dsp.wavelet_wiener(noisy),
            'With spread="mad"': dsp.wavelet_wiener(noisy, "mad"),
        }
        strips = [(title, self.lead_two(x), None, None) for title, x in stages.items()]
        return self.workspace.figure("filtering", plot_strips(strips), data=self._mixture)

    def snr_gain(self) -> Table:
        clean, noise = self._mixture_parts()
        rows = []
        for spread in ("sd", "mad"):
            for snr_db in _SNRS_DB:
                filtered = dsp.wavelet_wiener(clean + noise * 10 ** (-snr_db / 20), spread)
                left = (np.asarray(filtered) - clean).var((1, 2))
                gain = 10 * np.log10(clean.var((1, 2)) / left) - snr_db
                mean = with_intervals(
                    lambda i, gain=gain: {"gain_db": gain[i].mean()}, np.arange(len(gain))
                )
                rows.append({"spread": spread, "snr_db": snr_db, "n": len(gain), **mean})
        title = "What the wavelet Wiener filter adds to the SNR; 95 % intervals over patients"
        return self.workspace.table("snr_gain", pd.DataFrame(rows), title, data=self._mixture)

    def noises(self) -> Figure:
        clean = self.strips.signals(FS, drift_free=True)[self.cleanest(self.held_out)[0]]
        strips = [
            (name, self.lead_two(jax.jit(noise)(jax.random.key(1), clean)[0]), None, None)
            for name, noise in self._noises.items()
        ]
        return self.workspace.figure(
            "noises", plot_strips(strips), data=f"{self.source}, test split"
        )

    def spectra(self) -> Figure:
        panels = {}
        for name, noise in self._noises.items():
            drawn = jax.jit(noise.draw, static_argnums=1)(jax.random.key(0), (5000, 16))
            hertz, power = scipy_signal.welch(np.asarray(drawn), FS, nperseg=1000, axis=0)
            level = 10 * np.log10(power.mean(1) / power.mean(1).max() + 1e-8)
            panels[name] = {name: (hertz[1:], level[1:])}
        figure = plot_curves(panels, "Frequency (Hz)", "Power (dB of the peak)", log_x=True)
        return self.workspace.figure("spectra", figure, data="generated noise")

    @property
    def _noises(self) -> dict[str, augment.MuscleNoise]:
        return {name: kind(fs=FS) for name, kind in NOISES.items()}  # type: ignore[call-arg, misc]

    @property
    def _mixture(self) -> str:
        noise = "generated muscle noise" if self.quick else "nstdb's muscle noise"
        return f"{self.source}, the cleaner half of the test split's sinus records, with {noise}"

    def _mixture_parts(self) -> tuple[np.ndarray, np.ndarray]:
        """Lead II, and noise of the same power. Both are free of drift."""
        rows = self.cleanest(self.held_out)[: len(self.held_out) // 2]
        clean = self.strips.signals(FS, drift_free=True)[rows, :, :1]
        count, size, _ = clean.shape
        if self.quick:
            drawn = self._noises["muscle"].draw(jax.random.key(0), (size, count))
            noise = np.asarray(drawn).T[..., None]
        else:
            parts = prepare(nstdb.CORPUS, FS).split("test")
            muscle = Record.load(next(part for part in parts if part.name.startswith("ma"))).signal
            starts = np.linspace(0, len(muscle) - size, count).astype(int)
            noise = np.asarray(dsp.remove_drift(muscle[starts[:, None] + np.arange(size), :1], FS))
        return clean, noise * clean.std(1, keepdims=True) / noise.std(1, keepdims=True)
