"""Files of carts, Holter recorders and laboratory programs, built from the formats' layouts."""

import base64
import binascii
import json
import struct

import h5py
import numpy as np
from pydicom import Dataset
from pydicom.dataset import FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian, TwelveLeadECGWaveformStorage


def rows(table, separator="\t"):
    return "".join(separator.join(f"{value:.6g}" for value in row) + "\n" for row in table)


def labchart_text(signal, unit="mV"):
    """A pulse and an ECG, at 400 Hz."""
    head = "Interval=\t0.0025 s\nExcelDateTime=\t4.3831e+04\t01/01/20 00:00:00.000\n"
    head += "TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tPulse\tECG\n"
    return f"{head}Range=\t10.000 V\t2.000 {unit}\n" + rows(
        np.c_[np.arange(len(signal)) / 400, signal]
    )


def biopac_text(signal, with_time=True):
    """A heart rate and an ECG, at 500 Hz."""
    head = "rec.acq\n2 msec/sample\n2 channels\nHeart Rate\nBPM\nECG (.05 - 35 Hz)\nmV\n"
    head += "min\t" * with_time + "CH40\tCH1\t\n" + "\t" * with_time + f"{len(signal)}\t" * 2
    table = np.c_[np.arange(len(signal)) / 30000, signal][:, 1 - with_time :]
    return head + "\n" + rows(table).replace("\n", "\t\n")


def prucka_export(folder, signal, names):
    lines = ["Patient = DOE, J", f"Number of Channel = {len(names)}"]
    lines += [f"Points for Each Channel = {len(signal)}", "Data Sampling Rate = 977 points/second"]
    lines += ["Units: mmHg for pressure and mV for all others", "Channel Number  Channel Label"]
    lines += [f"{49 + number}              {name}" for number, name in enumerate(names)]
    (folder / "study.inf").write_text("\n".join(lines) + "\n")
    (folder / "study.txt").write_text(rows(signal, " ").replace("\n", " \n"), newline="\r\n")
    return folder / "study.txt"


def opensignals_files(folder, counts):
    """The same ECG and EDA of a biosignalsplux, as text and as HDF5."""
    device = {"device": "biosignalsplux", "sampling rate": 200, "resolution": [16, 16]}
    channels = {"label": ["CH1", "CH2"], "sensor": ["ECG", "EDA"]}
    described = {"00:00": {**device, **channels, "column": ["nSeq", "DI", "CH1", "CH2"]}}
    counter = np.arange(len(counts))[:, None]
    head = f"# OpenSignals Text File Format\n# {json.dumps(described)}\n# EndOfHeader\n"
    (folder / "plux.txt").write_text(head + rows(np.c_[counter, 0 * counter, counts]))
    with h5py.File(folder / "plux.h5", "w") as file:
        group = file.create_group("00:00")
        group.attrs.update(device)
        group["raw/nSeq"], group["digital/digital_1"] = counter, counter % 2
        for place, (label, sensor) in enumerate(zip(*channels.values(), strict=True)):
            group[f"raw/channel_{place + 1}"] = counts[:, [place]].astype("u2")
            group[f"raw/channel_{place + 1}"].attrs.update(label=label, sensor=sensor)
    return folder / "plux.txt", folder / "plux.h5"


def ishne_bytes(counts, codes, stated=None):
    """At 200 Hz, with 2.5 µV a count."""
    remarks, head = b"a remark", bytearray(522)
    head[:8], head[108:113] = b"ISHNE1.0", b"PAT-1"
    struct.pack_into("<4i", head, 10, len(remarks), stated or len(counts), 522, 522 + len(remarks))
    struct.pack_into(f"<{1 + len(codes)}h", head, 156, len(codes), *codes)
    struct.pack_into(f"<{len(codes)}h", head, 206, *[2500] * len(codes))
    struct.pack_into("<h", head, 272, 200)
    struct.pack_into("<H", head, 8, binascii.crc_hqx(head[10:] + remarks, 0xFFFF))
    return bytes(head) + remarks + counts.astype("<i2").tobytes()


def scp_bytes(counts, codes, last_sample=None):
    """Without compression, at 500 Hz, with 2.5 µV a count."""

    def checked(content):
        return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content

    def section(number, body):
        return checked(struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"SCPECG") + body)

    spans = b"".join(struct.pack("<IIB", 1, last_sample or len(counts), code) for code in codes)
    leads = section(3, bytes([len(codes), 4]) + spans + bytes(len(spans) % 2))
    sizes = struct.pack(f"<HHBB{len(codes)}H", 2500, 2000, 0, 0, *[2 * len(counts)] * len(codes))
    rhythm = section(6, sizes + counts.T.astype("<i2").tobytes())
    places = [(0, 46, 7), (3, len(leads), 53), (6, len(rhythm), 53 + len(leads))]
    content = section(0, b"".join(struct.pack("<HII", *own) for own in places)) + leads + rhythm
    return checked(struct.pack("<I", 6 + len(content)) + content)


def mfer_bytes(counts, codes):
    """At 500 Hz, with 2.5 µV a count."""

    def item(tag, value):
        return bytes([tag, len(value)]) + value

    content = item(0x40, b"MFR Standard 12 leads ECG".ljust(32))
    content += item(0x0B, struct.pack(">BbH", 1, -3, 2)) + item(
        0x0C, struct.pack(">BbH", 0, -7, 25)
    )
    content += item(0x04, b"\x01") + item(0x05, bytes([len(codes)]))
    content += item(0x06, struct.pack(">H", len(counts)))
    for number, code in enumerate(codes):
        content += bytes([0x3F, number, 3]) + item(0x09, bytes([code]))
    samples = counts.astype(">i2").tobytes()
    return content + b"\x1e\x84" + struct.pack(">I", len(samples)) + samples


def mortara_bytes(counts, names):
    """At 500 Hz, with 2.5 µV a count."""
    channels = "".join(
        f'<CHANNEL OFFSET="0" BITS="16" FORMAT="SIGNED" UNITS_PER_MV="400" DURATION="{len(own)}" '
        f'SAMPLE_FREQ="500" NAME="{name}" ENCODING="BASE64" '
        f'DATA="{base64.b64encode(own.astype("<i2").tobytes()).decode()}"/>'
        for name, own in zip(names, counts.T, strict=True)
    )
    return f'<ECG ACQUISITION_TIME="20200101000000">{channels}</ECG>'.encode()


def acq_bytes(channels):
    """AcqKnowledge 3.7 at 1000 Hz: `(name, unit, divider, counts)`, with 0.0025 units a count."""
    graph = bytearray(2976)
    struct.pack_into("<hiih", graph, 0, 0, 42, len(graph), len(channels))
    struct.pack_into("<d", graph, 16, 1.0)
    content, order = bytes(graph), []
    for number, (name, unit, divider, counts) in enumerate(channels):
        head = bytearray(256)
        struct.pack_into("<ih40s", head, 0, len(head), number, name.encode())
        struct.pack_into("<20sidd", head, 68, unit.encode(), len(counts), 0.0025, 0)
        struct.pack_into("<h", head, 250, divider)
        content += head
        order += [(place * divider, number, count) for place, count in enumerate(counts)]
    content += struct.pack("<hh", 4, 0) + struct.pack("<hh", 2, 2) * len(channels)
    return content + np.array([count for *_, count in sorted(order)], "<i2").tobytes() + bytes(8)


def _coded(value, scheme, meaning):
    item = Dataset()
    item.CodeValue, item.CodingSchemeDesignator, item.CodeMeaning = value, scheme, meaning
    return [item]


def dicom_group(counts, concepts, offset_ms=0, **elements):
    """At 500 Hz, with 2.5 µV a count. `concepts` are pydicom's codes of the leads."""
    group = Dataset()
    group.MultiplexGroupTimeOffset, group.SamplingFrequency = offset_ms, 500
    group.NumberOfWaveformSamples, group.NumberOfWaveformChannels = counts.shape
    group.WaveformBitsAllocated, group.WaveformSampleInterpretation = 16, "SS"
    group.add_new("WaveformData", "OW", counts.astype("<i2").tobytes())
    group.ChannelDefinitionSequence = [Dataset() for _ in concepts]
    for channel, concept in zip(group.ChannelDefinitionSequence, concepts, strict=True):
        channel.ChannelSourceSequence = _coded(concept.value, "MDC", concept.meaning)
        channel.ChannelSensitivity = 2.5
        channel.ChannelSensitivityUnitsSequence = _coded("uV", "UCUM", "microvolt")
    group.update(elements)
    return group


def dicom_file(path, groups, bare=False):
    dataset = Dataset()
    dataset.SOPClassUID, dataset.SOPInstanceUID = TwelveLeadECGWaveformStorage, "1.2.3"
    dataset.WaveformSequence = groups
    if bare:
        dataset.save_as(path, implicit_vr=True, little_endian=True)
    else:
        dataset.file_meta = FileMetaDataset()
        dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        dataset.save_as(path, enforce_file_format=True)
    return path
