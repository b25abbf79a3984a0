"""Philips Sierra XML, whose compression the `sierraecg` package undoes."""

import io
from xml.etree.ElementTree import Element

import numpy as np

from ecgjax.errors import ReadError
from ecgjax.io.stored import StoredSignal

# A resting ECG lasts 11 s, and the decoder allocates what the file claims.
_MOST_SAMPLES = 10_000_000


def from_tree(root: Element, text: str) -> StoredSignal:
    try:
        from sierraecg import read_file
    except ImportError as error:
        raise ReadError("Philips XML needs the extra `philips`; pip install sierraecg") from error

    described, waveforms = root.find(".//signalcharacteristics"), root.find(".//parsedwaveforms")
    if described is None or waveforms is None:
        raise ReadError("it holds no waveforms; export it with them")
    rate, milliseconds = (
        described.findtext("samplingrate", ""),
        waveforms.get("durationperchannel", ""),
    )
    if float(rate) * float(milliseconds) / 1000 > _MOST_SAMPLES:
        raise ReadError("it claims far more samples than a resting ECG has; export it again")
    step = (
        waveforms.get("resolution")
        or described.findtext("resolution")
        or described.findtext("signalresolution", "")
    )
    leads = read_file(io.StringIO(text)).leads  # type: ignore[arg-type]
    signal = float(step) * np.column_stack([lead.samples for lead in leads])
    stored = StoredSignal.of_array(
        signal, leads[0].sampling_freq, [lead.label for lead in leads], "uV"
    )
    who = {"patient": root.findtext(".//patientid", "").strip()}
    return stored._replace(identifiers=who, is_cardiac=True)
