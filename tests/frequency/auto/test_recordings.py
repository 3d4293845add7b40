"""`auto` behind the real preprocessing, on recordings with an independent answer."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from afdash import Settings, analyse_df, read_recording
from afdash.io.geometry.electrodes import read_layout


@pytest.mark.parametrize("case", [f"case{number:03}" for number in range(6)])
def test_the_driver_of_a_reference_simulation(shared, case):
    folder = shared / "simulated-af"
    recording = replace(read_recording(folder / f"{case}.mat"), layout=read_layout(folder / "electrodes.csv"))
    driver_hz = float(np.load(folder / f"{case}_truth.npz")["driver_hz"])
    assert analyse_df(recording).methods["auto"].hdf_hz == pytest.approx(driver_hz, abs=0.2)


@pytest.mark.parametrize("record", ["iaf1_svc", "iaf2_tva", "iaf3_svc", "iaf5_svc", "iaf7_tva"])
def test_the_rate_inside_the_atrium(shared, record):
    with open(shared / "iafdb/reference.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["record"] == record]
    settings = Settings(duration_s=40, window_s=10, leads=rows[0]["surface_leads"].split())
    windows = analyse_df(read_recording(shared / "iafdb" / f"{record}.hea"), settings).windows["auto"]
    assert [window.df_hz for window in windows] == pytest.approx([float(row["rate_hz"]) for row in rows], abs=1)


@pytest.mark.parametrize(("record", "waves_per_beat"), [("JS00005", 2), ("JS00290", 2)])
def test_flutter_on_twelve_leads_is_a_multiple_of_the_heart_rate(shared, record, waves_per_beat):
    result = analyse_df(read_recording(shared / "chapman" / f"{record}.hea"))
    flutter_hz = waves_per_beat / np.median(np.diff(result.beats_s))
    found = result.methods["auto"]
    assert [found.df_hz, found.hdf_hz] == pytest.approx([flutter_hz, flutter_hz], abs=0.2)
