"""Small files of carts, Holter recorders and amplifiers. Samples are whole µV, and every file names its patient."""

import base64
import binascii
import json
import struct
import zlib

import h5py
import numpy as np
import scipy.io

NAMES = ("I", "II", "V1")
COUNTS = np.random.default_rng(0).integers(-900, 900, (3, 500))
LAST, FIRST, ID, BORN = "Zyxwvut", "Qponmlk", "MRN99887766", "1931"
START_S = 9 * 3600 + 10 * 60 + 11


def _saved(path, content, encoding="utf-8"):
    path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
    return path


def _base64(raw):
    return base64.encodebytes(raw).decode()


def muse_text(counts=COUNTS, names=NAMES, rate=250, kinds=("Median", "Rhythm")):
    def lead(name, values):
        raw = (values * 2).astype("<i2").tobytes()
        return (
            f"<LeadData><LeadSampleCountTotal>{len(values)}</LeadSampleCountTotal><LeadID>{name}</LeadID>"
            "<LeadAmplitudeUnitsPerBit>0.5</LeadAmplitudeUnitsPerBit><LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
            f"<LeadOff>FALSE</LeadOff><LeadDataCRC32>{zlib.crc32(raw)}</LeadDataCRC32>"
            f"<WaveFormData>{_base64(raw)}</WaveFormData></LeadData>\n"
        )

    waves = "".join(
        f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>{rate}</SampleBase><SampleExponent>0</SampleExponent>"
        f"{''.join(map(lead, names, counts[:, :40] if kind == 'Median' else counts))}</Waveform>"
        for kind in kinds
    )
    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n<RestingECG>'
        f"<PatientDemographics><PatientID>{ID}</PatientID><PatientLastName>{LAST}</PatientLastName>"
        f"<DateofBirth>01-02-{BORN}</DateofBirth></PatientDemographics>"
        f"<TestDemographics><AcquisitionTime>09:10:11</AcquisitionTime></TestDemographics>{waves}</RestingECG>"
    )


def write_muse(folder, **options):
    return _saved(folder / "r.xml", muse_text(**options))


def _xli_block(lead):
    changes = 2 * lead[1:-1] - lead[:-2] - lead[2:]
    words = np.r_[lead[:2], changes[1:] + 64, 64].astype(">i2")
    table, codes, run = {bytes([value]): value for value in range(256)}, [], b""
    for byte in (bytes([value]) for value in words.view(np.uint8).reshape(-1, 2).T.ravel()):
        if run + byte not in table:
            codes.append(table[run])
            if len(table) < 1023:
                table[run + byte] = len(table)
            run = b""
        run += byte
    packed = np.packbits([int(bit) for code in (*codes, table[run], 1023) for bit in f"{code:010b}"]).tobytes()
    return struct.pack("<Ihh", len(packed), 1, changes[0]) + packed


def write_philips(folder, counts=COUNTS, names=NAMES, version="1.04", coding="XLI"):
    stored = counts * 2
    if coding == "XLI" and len(counts) == 12:
        one, two, three, right, left, foot = stored[:6].copy()
        stored[2:6] = (
            two - one - three,
            -((one + two) // 2) - right,
            (one - three) // 2 - left,
            (two + three) // 2 - foot,
        )
    text = {
        "XLI": lambda: _base64(b"".join(map(_xli_block, stored))),
        "Base64": lambda: _base64(stored.astype("<i2").tobytes()),
        "Plain": lambda: " ".join(map(str, stored.ravel())),
    }[coding]()
    said = f'dataencoding="{"Plain" if coding == "Plain" else "Base64"}" durationperchannel="{4 * counts.shape[1]}"'
    if version == "1.03":
        said += f' compressflag="{coding == "XLI"}"' + (' compressmethod="XLI"' if coding == "XLI" else "")
    else:
        said += f' numberofleads="{len(names)}" leadlabels="{" ".join(names)}" samplespersecond="250" resolution="0.5"'
        said += ' compression="XLI"' if coding == "XLI" else ""
    document = (
        '<?xml version="1.0"?><restingecgdata xmlns="http://www3.medical.philips.com"><documentinfo>'
        f"<documenttype>SierraECG</documenttype><documentversion>{version}</documentversion></documentinfo>"
        '<dataacquisition date="2011-12-01" time="09:10:11"><signalcharacteristics><samplingrate>250</samplingrate>'
        "<signalresolution>0.5</signalresolution><acquisitiontype>STD-12</acquisitiontype>"
        f"<numberchannelsallocated>{len(names)}</numberchannelsallocated></signalcharacteristics></dataacquisition>"
        f"<patient><patientid>{ID}</patientid><lastname>{LAST}</lastname></patient>"
        f"<waveforms><parsedwaveforms {said}>{text}</parsedwaveforms></waveforms></restingecgdata>"
    )
    return _saved(folder / "r.xml", document, "utf-8" if version == "1.03" else "utf-16")


def aecg_set(counts=COUNTS, names=NAMES, head="20021122091011.000", step='value="4" unit="ms"'):
    axis = "TIME_ABSOLUTE" if len(head) > 8 else "TIME_RELATIVE"
    sequences = [f'<code code="{axis}"/><value><head value="{head}"/><increment {step}/></value>'] + [
        f'<code code="MDC_ECG_LEAD_{name.upper()}"/><value><origin value="0.1" unit="mV"/>'
        f'<scale value="0.5" unit="uV"/><digits>{" ".join(map(str, 2 * (lead - 100)))}</digits></value>'
        for name, lead in zip(names, counts, strict=True)
    ]
    body = "".join(f"<component><sequence>{each}</sequence></component>" for each in sequences)
    return f"<component><sequenceSet>{body}</sequenceSet></component>"


def write_aecg(folder, series=None):
    beat = f'<derivedSeries><code code="REPRESENTATIVE_BEAT"/>{aecg_set(COUNTS[:, :40])}</derivedSeries>'
    body = "".join(
        f'<component><series><code code="RHYTHM"/>{sets}<derivation>{beat}</derivation></series></component>'
        for sets in series or [aecg_set()]
    )
    who = f'<componentOf><id extension="{ID}"/><name>{FIRST} {LAST}</name><birthTime value="{BORN}0102"/></componentOf>'
    return _saved(folder / "r.xml", f'<AnnotatedECG xmlns="urn:hl7-org:v3">{who}{body}</AnnotatedECG>')


def _signed_bits(value, count):
    return f"{value % (1 << count):0{count}b}"


def _default_code(value):
    if abs(value) <= 8:
        return "1" * abs(value) + "0" + ("" if not value else "1" if value < 0 else "0")
    return "1111111110" + _signed_bits(value, 8) if -128 <= value < 128 else "1" * 10 + _signed_bits(value, 16)


def _switching_code(value):
    """Encode by `_TWO_TABLES`: a large value is written in the second table, between two switches."""
    return (
        "0" if not value else "10" + _signed_bits(value, 6) if -32 <= value < 32 else f"110{_signed_bits(value, 16)}1"
    )


def _table(*codes):
    rows = (
        struct.pack("<BBBhI", len(p), len(p) + more, mode, value, int(p[::-1] or "0", 2))
        for p, more, mode, value in codes
    )
    return struct.pack("<H", len(codes)) + b"".join(rows)


_TWO_TABLES = _table(("0", 0, 1, 0), ("10", 6, 1, 0), ("11", 0, 0, 2)) + _table(("0", 16, 1, 0), ("1", 0, 0, 1))
_CODINGS = {
    "default": (struct.pack("<H", 19999), _default_code),
    "switching": (struct.pack("<H", 2) + _TWO_TABLES, _switching_code),
    "fixed": (struct.pack("<H", 1) + _table(("", 14, 1, 0)), lambda value: _signed_bits(value, 14)),
    "none": (b"", None),
}


def _scp_waves(leads, step_nv, interval_us, order, coding, flag=0):
    packed = []
    for lead in leads:
        values = np.r_[lead[:order], np.diff(lead, order)].astype(int)
        code = _CODINGS[coding][1]
        bits = code and [int(bit) for value in values.tolist() for bit in code(value)]
        packed.append((np.packbits(bits) if code else values.astype("<i2")).tobytes())
    return struct.pack(f"<HHBB{len(leads)}H", step_nv, interval_us, order, flag, *map(len, packed)) + b"".join(packed)


def _with_checksum(data):
    return struct.pack("<H", binascii.crc_hqx(data, 0xFFFF)) + data


def _scp_section(number, body):
    body += bytes(len(body) % 2)
    return _with_checksum(struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"" if number else b"SCPECG") + body)


def write_scp(folder, counts=COUNTS, codes=(1, 2, 3), order=2, coding="default", beat=None, factor=1, interval_us=4000):
    """Write SCP-ECG.

    `beat` is subtracted at samples 100 and 300, from 1. All but 81-120 and 281-320 is decimated by `factor`.
    """
    tags = {0: LAST.encode() + b"\0", 2: ID.encode() + b"\0", 26: bytes([9, 10, 11]), 255: b""}
    spans = b"".join(struct.pack("<IIB", 1, counts.shape[1], code) for code in codes)
    bodies = {
        1: b"".join(struct.pack("<BH", tag, len(value)) + value for tag, value in tags.items()),
        2: _CODINGS[coding][0],
        3: bytes([len(codes), 4 | (beat is not None)]) + spans,
    }
    rest = counts.copy()
    if beat is not None:  # of 60 samples in steps of 2 µV, with its fiducial at the 25th. The middle QRS is ectopic.
        zones = [(0, 81, 100, 130), (1, 0, 200, 0), (0, 281, 300, 330)]
        bodies[4] = struct.pack("<HHH", 60 * interval_us // 1000, 25, 3) + b"".join(
            struct.pack("<HIII", *z) for z in zones
        )
        bodies[4] += struct.pack("<6I", 81, 120, 0, 0, 281, 320)
        bodies[5] = _scp_waves(beat, 2000, interval_us, 1, coding)
        for first in (80, 280):
            rest[:, first : first + 50] -= 2 * beat[:, 5:55]
        parts = np.split(rest, [80, 120, 280, 320], axis=1)
        parts[::2] = [np.rint(part.reshape(len(part), -1, factor).mean(axis=2)) for part in parts[::2]]
        rest = np.hstack(parts)
    bodies[6] = _scp_waves(rest, 1000, interval_us * factor, order, coding, factor > 1)
    sections = {number: _scp_section(number, body) for number, body in bodies.items() if body}
    pointers, position = struct.pack("<HII", 0, 136, 7), 143
    for number in range(1, 12):
        size = len(sections.get(number, b""))
        pointers += struct.pack("<HII", number, size, position if size else 0)
        position += size
    record = _scp_section(0, pointers) + b"".join(sections.values())
    return _saved(folder / "r.scp", _with_checksum(struct.pack("<I", 6 + len(record)) + record))


def write_ishne(folder, counts=COUNTS, codes=(5, 6, 11), rate=250, declared=None):
    text = f"Mrs {LAST} felt dizzy".encode()
    header = bytearray(512)
    struct.pack_into("<4ih", header, 0, len(text), declared or counts.shape[1], 522, 522 + len(text), 1)
    struct.pack_into("<40s40s20s4x3h", header, 18, FIRST.encode(), LAST.encode(), ID.encode(), 2, 1, int(BORN))
    struct.pack_into(f"<{4 + len(codes)}h", header, 140, 9, 10, 11, len(codes), *codes)
    struct.pack_into(f"<{len(codes)}h", header, 196, *[1000] * len(codes))
    struct.pack_into("<h", header, 262, rate)
    return _saved(
        folder / "r.ecg", b"ISHNE1.0" + _with_checksum(bytes(header) + text) + counts.T.astype("<i2").tobytes()
    )


def write_acq(folder, order="<", dividers=(1, 1, 1), compressed=False):
    """Write a file as AcqKnowledge 3.8 does. The second channel is in doubles, and the others in integers."""
    graph = bytearray(2976)
    struct.pack_into(f"{order}2xiih4xd", graph, 0, 42, len(graph), 3, 4.0)
    struct.pack_into(f"{order}i", graph, 1936, compressed)
    headers, types, leads = b"", b"", []
    for row, (name, divider) in enumerate(zip(NAMES, dividers, strict=True)):
        counts = COUNTS[row, ::divider]
        leads.append((counts / 1000).astype(f"{order}f8") if row == 1 else (counts - 100).astype(f"{order}i2"))
        fields = (254, row, name.encode(), b"mV", len(counts), 0.001, 0.1, row, f"{LAST}".encode(), divider)
        headers += struct.pack(f"{order}ih40s22x20siddh12x128sh2x", *fields)
        types += struct.pack(f"{order}hh", *((8, 1) if row == 1 else (2, 2)))
    woven = (
        leads[row][at // step : at // step + 1]
        for at in range(500)
        for row, step in enumerate(dividers)
        if at % step == 0
    )
    note = f"{FIRST} {LAST}, {ID}".encode()
    rest = struct.pack(f"{order}ii", 0, 0) + b"\x44\x33\x22\x11" + struct.pack(f"{order}hi", 0, len(note)) + note
    if compressed:
        rest += bytes(38)
        for lead in leads:
            packed = zlib.compress(lead.astype(lead.dtype.newbyteorder("<")).tobytes())
            rest += struct.pack(f"{order}44x4i", 0, 0, lead.nbytes, len(packed)) + packed
    samples = b"" if compressed else b"".join(each.tobytes() for each in woven)
    return _saved(folder / "r.acq", bytes(graph) + headers + struct.pack(f"{order}hh", 4, 0) + types + samples + rest)


def write_hdf5(folder):
    with h5py.File(folder / "r.h5", "w") as file:
        file.attrs["sampling_rate"] = 250
        file.create_group("patient").attrs.update(name=LAST, id=ID)
        file.create_dataset("study/ecg", data=COUNTS.T / 1000).attrs.update(units="mV", leads=list(NAMES))
    return folder / "r.h5"


def write_labchart_mat(folder, **changes):
    starts = 1.0 + 500 * np.arange(3)[:, None]
    variables = {"data": COUNTS.ravel() / 1000, "datastart": starts, "dataend": starts + 499, "titles": np.array(NAMES)}
    variables |= {"samplerate": np.full((3, 1), 250.0), "unittext": np.array(["mV"]), "unittextmap": np.ones((3, 1))}
    variables |= {"blocktimes": 738000 + START_S / 86400, "comtext": f"Mrs {LAST} coughs"}
    scipy.io.savemat(folder / "r.mat", variables | changes)
    return folder / "r.mat"


def write_biopac_mat(folder, isi=4.0, unit="ms"):
    variables = {"data": COUNTS.T / 1000, "isi": isi, "isi_units": unit, "start_sample": 0.0}
    scipy.io.savemat(folder / "r.mat", variables | {"labels": np.array(NAMES), "units": np.array(["mV"] * 3)})
    return folder / "r.mat"


def write_cardiosoft(folder, n_strips=1, whole=False):
    """Several strips are laid out as in a stress test. With `whole` the file has a full disclosure too."""
    said = '<SampleRate units="Hz">250</SampleRate><Resolution units="uVperLsb">0.5</Resolution>'

    def listed(counts):
        return ",\n\t".join(map(str, 2 * counts.ravel()))

    def leads(counts):
        return "".join(
            f'<WaveformData lead="{n}">{listed(x)}</WaveformData>' for n, x in zip(NAMES, counts, strict=True)
        )

    strips = "".join(f"<Strip>{leads(COUNTS * (1 + number))}</Strip>" for number in range(n_strips))
    body = f"<StripData>{said}{leads(COUNTS) if n_strips == 1 else strips}</StripData>"
    if whole:
        data = f"<FullDisclosureData><SampleCountTotal>1500</SampleCountTotal>{listed(-COUNTS.T)},</FullDisclosureData>"
        body += f"<FullDisclosure>{said}<LeadOrder>{','.join(NAMES)}</LeadOrder>{data}</FullDisclosure>"
    return _saved(
        folder / "r.xml",
        "<CardiologyXML><ObservationDateTime><Hour>9</Hour><Minute>10</Minute><Second>11</Second></ObservationDateTime>"
        f"<PatientInfo><PID>{ID}</PID><Name><FamilyName>{LAST}</FamilyName></Name></PatientInfo>"
        f"<MedianSamples>{said}{leads(COUNTS[:, :40])}</MedianSamples>{body}</CardiologyXML>",
    )


def write_healforce(folder, counts, rate=150):
    """`counts` have 10 bits, in steps of 10 µV. Every first word also has the bit that marks a beat."""
    samples = (counts.T.ravel() + 512).reshape(-1, 4)
    thirds = samples[:, 3:] >> np.array([8, 4, 0]) & 15
    stream = (samples[:, :3] | thirds << 10 | [0x8000, 0, 0]).astype("<u2").tobytes()
    bodies = {3: bytes([len(counts), 4]) + bytes(10), 6: struct.pack("<HHBBH", 10000, rate, 0, 0, len(stream)) + stream}
    pointers, sections = struct.pack("<HII", 0, 46, 6), b""
    for number, body in bodies.items():
        pointers += struct.pack("<HII", number, 16 + len(body), 52 + len(sections))
        sections += struct.pack("<HHIBB6x", 1, number, 16 + len(body), 13, 13) + body
    return _saved(folder / "r.scp", bytes(6) + struct.pack("<HHIBB6x", 1, 0, 46, 13, 13) + pointers + sections)


def write_ecg_kit(folder):
    header = {"recname": LAST, "nsig": 3, "freq": 250, "desc": np.array(NAMES), "units": np.array(["mV"] * 3)}
    header |= {"gain": [1000, 2000, 1000], "adczero": [0, 0, 100], "btime": "09:10:11"}
    signal = (COUNTS.T * [1, 2, 1] + [0, 0, 100]).astype(np.int16)
    scipy.io.savemat(folder / "r.mat", {"signal": signal, "header": header})
    return folder / "r.mat"


def write_json(folder):
    leads = dict(zip(NAMES, (COUNTS / 1000).tolist(), strict=True))
    document = {"patient": {"name": LAST, "id": ID}, "sampleRate": 250, "unit": "mV", "leads": leads}
    return _saved(folder / "r.json", json.dumps(document))


def write_brainvision(folder, sample_type="INT_16", vectorized=False, segments=((1, "20240101091011000000"),)):
    """`sample_type` may also be ASCII. `segments` has each one's first sample, from 1, and its time."""
    stored = 2 * (COUNTS if vectorized else COUNTS.T)
    if sample_type == "ASCII":
        rows = (f"{NAMES[at] if vectorized else at} {' '.join(map(str, row))}\n" for at, row in enumerate(stored))
        _saved(folder / "r.eeg", "a title\n" + "".join(rows))
    else:
        dtype = {"INT_16": "<i2", "INT_32": "<i4", "IEEE_FLOAT_32": "<f4"}[sample_type]
        _saved(folder / "r.eeg", stored.astype(dtype).tobytes())
    marks = "".join(f"Mk{at + 2}=New Segment,,{first},1,0,{when}\n" for at, (first, when) in enumerate(segments))
    _saved(folder / "r.vmrk", f"[Marker Infos]\nMk1=Comment,{LAST} coughs,9,1,0\n{marks}")
    channels = "".join(f"Ch{number}={name},,0.5,µV\n" for number, name in enumerate(NAMES, 1))
    return _saved(
        folder / "r.vhdr",
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=r.eeg\nMarkerFile=$b.vmrk\n"
        f"DataFormat={'ASCII' if sample_type == 'ASCII' else 'BINARY'}\nNumberOfChannels=3\nSamplingInterval=4000\n"
        f"DataOrientation={'VECTORIZED' if vectorized else 'MULTIPLEXED'}\n[Binary Infos]\nBinaryFormat={sample_type}\n"
        f"[ASCII Infos]\nSkipLines=1\nSkipColumns=1\n[Channel Infos]\n{channels}[Comment]\n{FIRST} {LAST}, {ID}\n",
    )


def write_cardiolab(folder, channels=((1, "I"), (2, "II"), (7, "V1")), rate="250 points/second"):
    header = (
        f"Patient = {FIRST} {LAST}\nNumber of Channel = 3\nPoints for Each Channel = 500\nData Sampling Rate = {rate}\n"
        "Start Time = 1/2/2024 9:10:11 AM\nUnits: mmHg for pressure and mV for all others\n"
        "Channel Number  Channel Label\n" + "".join(f"{number}       {name}\n" for number, name in channels)
    )
    _saved(folder / "r.inf", header.replace("\n", "\r\n"))
    return _saved(folder / "r.txt", "".join(f"{a} {b} {c} \r\n" for a, b, c in (COUNTS.T / 1000).tolist()))


# Recordings in several files, which find each other by their names.
PAIR_WRITERS = {
    "brainvision": write_brainvision,
    "brainvision-floats": lambda folder: write_brainvision(folder, "IEEE_FLOAT_32", vectorized=True),
    "brainvision-text": lambda folder: write_brainvision(folder, "ASCII"),
    "cardiolab": write_cardiolab,
}
DEVICE_WRITERS = {
    "cardiosoft": write_cardiosoft,
    "ecg-kit": write_ecg_kit,
    "json": write_json,
    "hdf5": write_hdf5,
    "labchart-mat": write_labchart_mat,
    "biopac-mat": write_biopac_mat,
    "muse": write_muse,
    "philips": write_philips,
    "philips-plain": lambda folder: write_philips(folder, coding="Plain"),
    "aecg": write_aecg,
    "scp": write_scp,
    "scp-beats": lambda folder: write_scp(folder, coding="switching", beat=COUNTS[:, :60] // 3),
    "ishne": write_ishne,
    "acq": write_acq,
    "acq-compressed": lambda folder: write_acq(folder, compressed=True),
}
