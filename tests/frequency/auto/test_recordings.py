"""`auto` behind the real preprocessing, on recordings with an independent answer."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from afdash import Settings, analyse_df, read_recording
from afdash.analysis.df.summary import hdf_trust, trust
from afdash.io.geometry.electrodes import read_layout
from afdash.simulation.demos import DEMOS


@pytest.mark.parametrize("case", [f"case{number:03}" for number in range(6)])
def test_the_driver_of_a_reference_simulation(shared, case):
    folder = shared / "simulated-af"
    recording = replace(read_recording(folder / f"{case}.mat"), layout=read_layout(folder / "electrodes.csv"))
    driver_hz = float(np.load(folder / f"{case}_truth.npz")["driver_hz"])
    assert analyse_df(recording).methods["auto"].hdf_hz == pytest.approx(driver_hz, abs=0.1)


# The reference is a catheter at one site of the right atrium. In flutter all of the atria have its rate, so the skin
# must match it closely. In fibrillation the rate differs between sites, and the skin sees a mean of them all.
@pytest.mark.parametrize(
    ("record", "tolerance_hz"),
    [("iaf1_svc", 0.5), ("iaf2_tva", 0.5), ("iaf3_svc", 0.5), ("iaf5_svc", 0.1), ("iaf7_tva", 0.1)],
)
def test_the_rate_inside_the_atrium(shared, record, tolerance_hz):
    with open(shared / "iafdb/reference.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["record"] == record]
    settings = Settings(duration_s=40, window_s=10, leads=rows[0]["surface_leads"].split())
    windows = analyse_df(read_recording(shared / "iafdb" / f"{record}.hea"), settings).windows["auto"]
    expected_hz = [float(row["rate_hz"]) for row in rows]
    assert [window.df_hz for window in windows] == pytest.approx(expected_hz, abs=tolerance_hz)


# Only a fixed block makes the heart rate an independent answer. Six of the ten flutter records have an irregular pulse.
# A seventh, JS00131, gets no rate, because the rhythm's classifier does not take it for flutter.
@pytest.mark.parametrize(("record", "waves_per_beat"), [("JS00005", 2), ("JS00081", 2), ("JS00290", 2)])
def test_flutter_on_twelve_leads_is_a_multiple_of_the_heart_rate(shared, record, waves_per_beat):
    result = analyse_df(read_recording(shared / "chapman" / f"{record}.hea"))
    flutter_hz = waves_per_beat / np.median(np.diff(result.beats_s))
    found = result.methods["auto"]
    assert [found.df_hz, found.hdf_hz] == pytest.approx([flutter_hz, flutter_hz], abs=0.05)


@pytest.mark.parametrize("band_hz", [(8, 14), (10, 16)])
def test_a_raised_band_does_not_report_the_harmonic_of_a_driver_below_it(band_hz):
    recording = read_recording(DEMOS["twelve-lead"].path)
    settings = Settings(parameters={"auto": dict(zip(("low_hz", "high_hz"), band_hz, strict=True))})
    found = analyse_df(recording, settings).methods["auto"]
    assert np.isnan([found.df_hz, found.hdf_hz]).all() and "12.7 Hz is more likely a harmonic" in found.reason


def test_trust_is_never_high_beside_a_wide_interval(shared):
    layout = read_layout(shared / "simulated-af/electrodes.csv")
    recording = replace(read_recording(shared / "noisy-bspm/case000.mat"), layout=layout)
    found = analyse_df(recording, Settings(duration_s=4)).methods["auto"]
    assert np.ptp(found.df_interval_hz) > 3 and trust(found) == "moderate"
    assert np.ptp(found.hdf_interval_hz) < 1 and hdf_trust(found) == "high"
