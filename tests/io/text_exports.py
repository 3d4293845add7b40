"""Recordings as programs export them in text, with a patient's details wherever the layout has room for them."""

import json

import numpy as np

PATIENT = "Zyxwvut Qponmlk MRN99887766"


def _rows(columns, pattern, delimiter, end=""):
    return "".join(delimiter.join(pattern % value for value in row) + f"{end}\n" for row in np.transpose(columns))


def labsystem(names, signals_mv, fs_hz, low_hz=(), range_mv=1):
    header = (
        f"[Header]\nFile Type: 1\nVersion: 2\nChannels exported: {len(names)}\nPatient: {PATIENT}\n"
        f"Samples per channel: {signals_mv.shape[1]}\nStart time:  6:55:24\nData Format 1\nSample Rate: {fs_hz}Hz\n"
    )
    for number, (name, low) in enumerate(zip(names, low_hz or [".5"] * len(names), strict=True), 1):
        header += f"Channel #: {number:3}\nLabel: {name}\nRange: {range_mv}mv \nLow: {low}Hz\nHigh: 100Hz\n"
        header += f"Sample rate: {fs_hz}Hz\nColor: FFFFFF\nScale: -7\n"
    return f"{header}\n[Data]\n" + _rows(np.rint(signals_mv / range_mv * 32768), "%d", ",")


def carto(names, signals_mv):
    header = f"ECG_Export_4.0\nRaw ECG to MV (gain) = 0.001000\nUnipolar Mapping Channel=M1 Study={PATIENT}\n"
    header += "".join(f"{name}({number})".ljust(12) for number, name in enumerate(names, 110))
    return f"{header}\n" + _rows(np.rint(signals_mv * 1000), "%-12d", "")


def labchart(names, signals_mv, fs_hz, timed=True, dated=False, units=None):
    def line(key, cells):
        return "\t".join([f"{key}=", *cells]) + "\n"

    header = f"Interval=\t{1 / fs_hz:g} s\nExcelDateTime=\t4.3749500000000000e+04\t10/11/1931 12:00:00\n"
    header += "TimeFormat=\tStartOfBlock\nDateFormat=\t\n" + line("ChannelTitle", names)
    header += line("Range", ["10.000 mV"] * len(names)) + line("UnitName", units or ["*"] * len(names))
    rows = _rows(signals_mv, "%.4f", "\t").splitlines()
    rows = [f"{2 + at / fs_hz:.4f}\t" * timed + "10/11/1931\t" * dated + row for at, row in enumerate(rows)]
    rows[0] += f"\t#* {PATIENT} 12"
    rows[40] += f"\t#1 {PATIENT}"
    return header + "\n".join(rows) + "\n"


def biopac(names, signals_mv, fs_hz, timed=True, delimiter="\t", counted="%d"):
    header = f"C:\\{PATIENT}.acq\nRecording on: 1931-02-21 11:05:38.634\n{1000 / fs_hz:g} msec/sample\n"
    header += f"{len(names)} channels\n" + "".join(f"{name}\nmV\n" for name in names)
    header += delimiter.join(["min"] * timed + [f"CH{number + 1}" for number in range(len(names))]) + f"{delimiter}\n"
    if counted:
        header += delimiter * timed + _rows(np.isfinite(signals_mv).sum(axis=1)[:, None], counted, delimiter, delimiter)
    minutes = np.arange(signals_mv.shape[1]) / fs_hz / 60
    return header + _rows([*[minutes] * timed, *signals_mv], "%.5f", delimiter, delimiter).replace("nan", "")


def opensignals(columns, fs_hz, *devices):
    about = {"sampling rate": fs_hz, "comments": PATIENT, "date": "1931-6-11", "time": "7:3:47.25"}
    header = json.dumps({f"MRN99887766:{number}": {**about, **device} for number, device in enumerate(devices)})
    return f"# OpenSignals Text File Format. Version 1\n# {header}\n# EndOfHeader\n" + _rows(columns, "%g", "\t", "\t")


def watch(samples_mv, rate="Sample Rate,512 hertz", lead="Lead,Lead I", unit="Unit,µV", decimal="."):
    header = (
        f'Name,{PATIENT}\nDate of Birth,"Apr 12, 1931"\nSymptoms,\nDevice,"Watch6,2"\n{rate}\n\n\n{lead}\n{unit}\n\n'
    )
    return header + _rows([1000 * samples_mv], "%.3f", "").replace(".", decimal)
