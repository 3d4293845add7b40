"""Sensors and apps: times of arrival, packets of samples, lists in a cell, and JSON."""

import json

import numpy as np
import pytest

from afdash.errors import InputError
from afdash.io.inventory import sort_files
from afdash.io.recordings import timebase
from afdash.io.recordings.options import NO_OPTIONS
from afdash.io.recordings.read import recordings_in
from tests.io.expect import assert_clean, question, read, refusal, warns
from tests.io.writers import PRIVATE, SIGNALS_MV, TIMES_S, save, table_text

WAVE_UV = np.rint(500 * np.sin(np.arange(4000) / 9) + 200 * np.sin(np.arange(4000) / 3.7)).astype(int)
PACKETS = WAVE_UV.reshape(-1, 16)


def arrivals(rng, fs_hz, burst, inside_s, jitter_s, lost=0, stall=False):
    """Return when each of 30 s of samples arrived. `lost` packets are missing from the middle."""
    sizes = rng.integers(burst[0], burst[1] + 1, round(30 * fs_hz / np.mean(burst)))
    sent_s = np.cumsum(sizes) / fs_hz + rng.exponential(jitter_s, len(sizes))
    middle = len(sizes) // 2
    if stall:
        sent_s[middle // 2] += 0.7
    kept = np.delete(np.arange(len(sizes)), np.arange(middle, middle + lost))
    times_s, free_s = [], 0.0
    for packet in kept:
        times_s.append(max(sent_s[packet], free_s) + np.cumsum(inside_s * rng.uniform(0.8, 1.2, sizes[packet])))
        free_s = times_s[-1][-1]
    return 1.7e9 + np.concatenate(times_s), sizes[:middle].sum(), sizes[middle : middle + lost].sum()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("digits", [3, 6])
@pytest.mark.parametrize(
    ("fs_hz", "burst", "inside_s", "jitter_s"),
    [
        (250, (10, 14), 1e-4, 0.002),
        (250, (12, 12), 0, 0.008),
        (250, (5, 20), 0, 0.002),
        (130, (73, 73), 1e-4, 0.03),
        (500, (4, 4), 5e-4, 0.001),
        (500, (500, 500), 2e-5, 0.01),
        (200, (1, 1), 1e-5, 0.004),
    ],
)
def test_arrival_times_give_the_rate_and_only_true_gaps(fs_hz, burst, inside_s, jitter_s, digits, seed):
    rng = np.random.default_rng(seed)
    for lost, stall in ((0, False), (0, True), (round(2 * fs_hz / burst[0]), False)):
        times_s, first, n_lost = arrivals(rng, fs_hz, burst, inside_s, jitter_s, lost, stall)
        base = timebase.from_times(times_s.round(digits), "s", True, None, NO_OPTIONS, [])
        assert base.fs_hz == pytest.approx(fs_hz, rel=0.003), (lost, stall)
        assert len(base.gaps) == bool(lost), (lost, stall)
        assert all(abs(at - first) <= burst[1] and abs(count - n_lost) < 0.1 * fs_hz for at, count in base.gaps)


def test_stretches_of_a_steady_clock_keep_their_gaps():
    times_s = np.concatenate([start + np.arange(500) / 250 for start in range(0, 60, 6)])
    base = timebase.from_times(times_s, "s", True, None, NO_OPTIONS, [])
    assert (base.fs_hz, base.gaps) == (250, tuple((500 * n, 1000) for n in range(1, 10)))


def test_a_given_rate_overrides_bursts(tmp_path):
    times_s = np.arange(500) // 250 + np.arange(500) % 250 * 1e-5  # too few bursts to tell a rate by
    path = save(tmp_path / "t.csv", table_text(first=[f"{time:.5f}" for time in times_s]))
    assert_clean(read(path, fs_hz=250))


def rows(heading, line, packets=PACKETS):
    return heading + "\n" + "".join(line(at, list(map(str, packet))) + "\n" for at, packet in enumerate(packets))


def numbered(stem):
    return ",".join(f"{stem}{number}" for number in range(16))


def objects(**fields):
    return [{"Timestamp": 64 * at, "Samples": packet.tolist(), **fields} for at, packet in enumerate(PACKETS)]


ONE_LEAD = {
    "columns": rows(f"Timestamp,{numbered('Sample')}", lambda at, x: f"{64 * at},{','.join(x)}"),
    "columns of any name": rows(
        f"n,time (s),{numbered('ecg_')},hr", lambda at, x: f"{at},{at * 0.064},{','.join(x)},70"
    ),
    "columns without names": rows("# fs = 250", lambda at, x: ";".join(x)),
    "brackets": rows("timestamp,ecg", lambda at, x: f'{64 * at},"[{", ".join(x)}]"'),
    "bare brackets": rows("time_ms;ecg;note", lambda at, x: f"{64 * at};[{','.join(x)}];{PRIVATE[0]}"),
    "spaces": rows("time,samples", lambda at, x: f"10:00:{at * 0.064:06.3f},{' '.join(x)}"),
    "semicolons": rows("frequency,signal", lambda at, x: f"250,{';'.join(x)}"),
    "withings": rows(
        "date,frequency,wearposition,signal", lambda _, x: f'2024-01-01,250,1,"[{",".join(x)}]"', [WAVE_UV]
    ),
    "columns in another order": rows(
        "Timestamp," + ",".join(numbered("Sample").split(",")[::-1]), lambda at, x: f"{64 * at},{','.join(x[::-1])}"
    ),
    "a title and a footer": rows("My watch\n\nrate,signal", lambda _, x: f'250,"[{",".join(x)}]"', [WAVE_UV]) + "End\n",
    "json quoted": json.dumps({"fs": "250", "ecg": list(map(str, WAVE_UV))}),
    "json packets": json.dumps({"Meas": {"ECG": objects()}}),
    "json wrapped": json.dumps({"data": [{"ecg": each} for each in objects()]}),
    "json lines": "\n".join(map(json.dumps, objects(unit="uV"))),
    "json samples": json.dumps([{"timeStamp": 4_000_000 * at, "voltage": int(x)} for at, x in enumerate(WAVE_UV)]),
    "json withings": json.dumps({"body": {"signal": WAVE_UV.tolist(), "sampling_frequency": 250, "wearposition": 1}}),
    "json fitbit": json.dumps(
        {
            "ecgReadings": [
                {"waveformSamples": (8 * WAVE_UV).tolist(), "samplingFrequencyHz": "250", "scalingFactor": 8000}
            ]
        }
    ),
}


@pytest.mark.parametrize("case", ONE_LEAD)
def test_many_samples_in_a_row_or_a_cell_are_one_lead(case, tmp_path):
    path = save(tmp_path / ("t.json" if "json" in case else "t.csv"), ONE_LEAD[case])
    recording = read(path)
    assert recording.fs_hz == 250
    np.testing.assert_allclose(
        recording.signals_mv * (1 if recording.unit == "unknown" else 1000), [WAVE_UV], atol=1e-3
    )
    assert sort_files([path]).recordings == (path,)


@pytest.mark.parametrize("case", ["columns", "brackets", "json lines"])
def test_a_lost_packet_is_a_gap(case, tmp_path):
    lines = ONE_LEAD[case].split("\n")
    del lines[100 if "json" in case else 101]
    missing = np.isnan(read(save(tmp_path / "t.txt", "\n".join(lines))).signals_mv[0])
    assert np.flatnonzero(missing).tolist() == list(range(1600, 1616))


@pytest.mark.parametrize("stem", ["ch", "Sample"])
def test_numbered_leads_are_not_taken_for_packets(stem, tmp_path):
    leads = np.array([np.roll(WAVE_UV, 3 * shift) for shift in range(16)]).T
    text = rows(f"time_ms,{numbered(stem)}", lambda at, x: f"{4 * at},{','.join(x)}", leads)
    assert read(save(tmp_path / "t.csv", text)).signals_mv.shape == (16, 4000)


def health_export(*signs):
    def recording(sign):
        samples = [{"date": 1.7e9 + at / 250, "voltage": sign * int(x), "units": "mcV"} for at, x in enumerate(WAVE_UV)]
        return {"source": PRIVATE[0], "samplingFrequency": 250, "voltageMeasurements": samples}

    pulse = {"name": "heart_rate", "data": [{"date": 60 * at, "qty": 60 + at % 9} for at in range(5000)]}
    return json.dumps({"data": {"metrics": [pulse], "ecg": list(map(recording, signs))}})


def test_several_recordings_in_one_export_are_a_choice(tmp_path):
    both = rows("frequency,wearposition,signal", lambda _, x: f'250,1,"[{",".join(x)}]"', [WAVE_UV, -WAVE_UV])
    for path in (save(tmp_path / "t.csv", both), save(tmp_path / "t.json", health_export(1, -1))):
        option, choices = question(path)
        assert (option, list(choices), len(choices)) == ("variable", recordings_in(path), 2)
        second = read(path, variable=choices[1])
        assert (second.lead_names, second.fs_hz) == (("I",), 250)
        np.testing.assert_allclose(second.signals_mv, [-WAVE_UV / 1000], atol=1e-6)


def test_json_with_an_object_for_each_lead(tmp_path):
    leads = dict(zip(("I", "II", "V1"), SIGNALS_MV.tolist(), strict=True))
    listed = {"fs": 250, "unit": "mV", "channels": [{"name": name, "samples": x} for name, x in leads.items()]}
    sampled = {"origin": {"value": 1, "code": "mV"}, "period": 4, "factor": 0.5, "dimensions": 1}
    components = [
        {
            "code": {"coding": [{"display": f"MDC_ECG_ELEC_POTL_{name}"}]},
            "valueSampledData": sampled | {"data": " ".join(str(2 * (value - 1)) for value in x)},
        }
        for name, x in leads.items()
    ]
    by_sample = [{"time": t, "I": a, "II": b, "V1": c} for t, (a, b, c) in zip(TIMES_S, SIGNALS_MV.T, strict=True)]
    for document in (listed, {"resourceType": "Observation", "component": components}, by_sample):
        assert_clean(read(save(tmp_path / "t.json", json.dumps(document))))


def test_json_that_holds_no_ecg(tmp_path):
    path = save(tmp_path / "t.json", json.dumps({"fs_hz": 250, "beats_s": list(range(300))}))
    assert sort_files([path]).ignored == (path,)
    assert "cut short at line 1" in refusal(save(path, health_export(1)[:-9]))
    assert "nested" in refusal(save(path, "[" * 100_000))


def test_rows_of_units(tmp_path):
    rdsamp = table_text("'Sample interval','I','II','V1'\n'0.004 sec','mV','mV','mV'", range(500))
    assert_clean(read(save(tmp_path / "t.csv", rdsamp)))
    for between in ("", "CAL,CAL,CAL,CAL,CAL\n"):
        heading = f"S_Timestamp_CAL,S_Status1,I,II,V1\n{between}yyyy/mm/dd hh:mm:ss.000,no_units,mV,mV,mV"
        text = table_text(heading, [f"2024/01/01 10:00:{time:06.3f},128" for time in TIMES_S])
        recording = read(save(tmp_path / "t.csv", text))
        assert (recording.fs_hz, recording.lead_names) == (250, ("S_Status1", "I", "II", "V1"))


@pytest.mark.parametrize(
    "text",
    [
        "[Device]\nName=Cart\n[Channels]\nCh1=II,,0.1,uV\nCh2=V1,,0.1,uV\n",
        "".join(f"INFO worker {n} has started its work\n" for n in range(200)),
    ],
)
def test_text_in_no_known_format_says_so(text, tmp_path):
    assert "not a recording in a format that afdash knows" in refusal(save(tmp_path / "t.txt", text))


def test_a_lone_glitch_does_not_change_a_lead_s_unit_or_kind(tmp_path):
    values = WAVE_UV / 1000
    values[::1100] = 300
    recording = read(save(tmp_path / "t.csv", table_text("", False, values[None])), fs_hz=1000)
    assert (recording.unit, recording.lead_kinds) == ("mV", ("surface",))
    assert not warns(recording, "not the size of an ECG")


def test_typed_rates(tmp_path, afdash):
    typed = {"500": 500, " 500 Hz": 500, "500hz": 500, "0,5 kHz": 500, "2034,5": 2034.5, "1e3": 1000, "250/s": 250}
    assert {text: timebase.typed_rate(text) for text in typed} == typed
    for wrong in ("1,000", "1.000", "fast", "nan", "-3", "500 ms", ""):
        with pytest.raises(InputError, match="must be a number"):
            timebase.typed_rate(wrong)
    path = save(tmp_path / "t.csv", table_text("II", False, WAVE_UV[None] / 1000))
    assert afdash("df", path, "--fs", "500 Hz")["fs_hz"] == 500
