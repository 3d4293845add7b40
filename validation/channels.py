"""Telling a file's channels apart without their names, and the catheters' own rate."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from afdash import Recording, Settings, analyse_df, read_recording
from afdash.catheters.rate import catheter_rate, envelopes
from afdash.io.channels.decide import decide
from testkit.channels import FS_HZ, activations, channel_zoo, electrogram, waves_at
from testkit.evidence.electrograms import catheter_rate_hz
from testkit.evidence.intervals import best_constant, share
from testkit.evidence.page import Part, Plot, Table, counted
from testkit.evidence.records import Data
from validation.catheter import RECORDS, STARTS_S, WINDOW_S
from validation.rates import TOLERANCE_HZ

FIRST_SEED = 1000  # the thresholds were set on seeds below 100
N_CASES = 100
WITH_RATE = (
    "AF, bipolar",
    "AF, cycles varying by 20%",
    "AF, unipolar",
    "AF, unipolar, no skin lead",
    "Flutter, 2:1",
    "Flutter, 2:1, unipolar",
    "Flutter, double potentials",
)
WITHOUT_RATE = ("Sinus rhythm or tachycardia", "A ventricular channel", "Noise")


def kinds(data: Data) -> Iterator[Part]:
    """Each row of the table has one entry per channel: whether it got its kind, and whose it is."""
    found: dict[tuple[str, str], list[tuple[bool, object]]] = {}

    def judge(signals: np.ndarray, fs_hz: float, wanted: list[tuple[str, str]], patient: object) -> None:
        nameless = [""] * len(signals)
        for key, kind in zip(wanted, decide(signals, fs_hz, nameless, nameless, {}).kinds, strict=True):
            found.setdefault(key, []).append((kind.kind == key[1], patient))

    for header in sorted(data.folder("rhythms").glob("*.hea")):
        recording = read_recording(header)
        wanted = [("Patients' ECG leads, in many rhythms", "surface")] * recording.n_leads
        judge(recording.signals_mv, recording.fs_hz, wanted, header.stem)
    for path in sorted(data.folder("simulated-rotors").glob("*.mat")):
        recording = read_recording(path)
        judge(recording.signals_mv[::11], recording.fs_hz, [("Simulated atria alone", "surface")] * 12, path.stem)
    for record in data.records("iafdb", RECORDS):
        recording = read_recording(record.header)
        labels = {"surface": "Patients' leads beside catheters", "intracardiac": "Patients' bipoles"}
        judge(recording.signals_mv, recording.fs_hz, [(labels[k], k) for k in recording.lead_kinds], record.patient)
    for seed in range(FIRST_SEED, FIRST_SEED + N_CASES):
        zoo = channel_zoo(seed)
        wanted = [(f"Synthetic {what}", each.kind) for what, each in zoo.items()]
        judge(np.array([each.samples for each in zoo.values()]), FS_HZ, wanted, seed)
    rows = [
        (
            what,
            f"`{kind}`",
            len(cases),
            share(*zip(*cases, strict=True), digits=1),
            "100%" if kind == "surface" else "0%",
        )
        for (what, kind), cases in found.items()
    ]
    yield Table(
        ("Channels", "Kind", "Number", "Given that kind", "*Every channel a lead*"),
        rows,
        "Names and units were removed",
        "the last column",
        "partly. The bipoles, the simulations and other seeds of the synthetic signals did; the many rhythms did not",
    )


def catheter_rates(data: Data) -> Iterator[Part]:
    rows = []
    for case in (*WITH_RATE, *WITHOUT_RATE):
        made = [_electrogram(case, seed) for seed in range(FIRST_SEED, FIRST_SEED + N_CASES)]
        truth_hz = np.array([rate_hz for _, _, rate_hz in made])
        own = [catheter_rate(["x"], envelopes(samples[None], FS_HZ, beats_s)).df_hz for samples, beats_s, _ in made]
        cells: list[object] = [case]
        for found_hz in np.array([own, [_highest_peak_hz(samples) for samples, _, _ in made]]):
            right = np.abs(found_hz - truth_hz) <= TOLERANCE_HZ
            wrong = share(np.isfinite(found_hz) & ~right, range(N_CASES))
            cells += [share(right, range(N_CASES)) if case in WITH_RATE else "–", wrong]
        rows.append(cells)
    yield Table(
        ("One channel of 10 s", f"Within {TOLERANCE_HZ} Hz", "A wrong rate", "*Highest peak: within*", "*Wrong*"),
        rows,
        f"{N_CASES} synthetic electrograms in each row; the rest have no rate",
        "the highest peak of the same envelope's spectrum",
        "partly. Other seeds of the same generator did",
    )
    yield from _patients(data)


def _electrogram(case: str, seed: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The samples, the beats that the skin would give, and the true rate."""
    rng, nothing = np.random.default_rng(seed), np.empty(0)
    beats_s = activations(rng, rng.uniform(1, 2.2), 0.2)
    times_s = activations(rng, rng.uniform(3.5, 10), 0.2 if "20%" in case else 0.1)
    if "Flutter" in case:
        times_s = activations(rng, rng.uniform(3.3, 5.5), 0.01)
        beats_s = times_s[::2] + rng.uniform(0, 0.3) if "2:1" in case else beats_s
    elif case in WITHOUT_RATE:
        beats_s = activations(rng, rng.uniform(0.8, 2.8), 0.04) if "Sinus" in case else beats_s
        times_s = beats_s - 0.17 if "Sinus" in case else nothing
    samples = electrogram(rng, times_s, beats_s, 10 * ("unipolar" in case or "ventricular" in case))
    if "unipolar" in case:
        samples += 8 * waves_at(beats_s, np.arange(len(samples)) / FS_HZ, 0.02)
    if "double" in case:
        samples += 0.7 * electrogram(rng, times_s + rng.uniform(0.3, 0.5) * np.diff(times_s).mean())
    return (
        samples,
        nothing if "no skin" in case else beats_s,
        1 / np.diff(times_s).mean() if case in WITH_RATE else np.nan,
    )


def _highest_peak_hz(samples: np.ndarray) -> float:
    steep = signal.sosfiltfilt(signal.butter(3, (40, 250), "bandpass", fs=FS_HZ, output="sos"), samples)
    envelope = signal.sosfiltfilt(signal.butter(3, 20, fs=FS_HZ, output="sos"), np.abs(steep))
    hz, power = signal.welch(envelope, FS_HZ, nperseg=4000, nfft=20_000)
    return float(hz[np.argmax(power * ((hz >= 3) & (hz <= 15)))])


def _patients(data: Data) -> Iterator[Part]:
    found, patients = [], []
    for record in data.records("iafdb", RECORDS):
        recording = read_recording(record.header)
        for start_s in (start_s for start_s in STARTS_S if start_s + WINDOW_S <= recording.duration_s):
            found.append(_window(recording, start_s))
            patients.append(record.patient)
    (skin_hz, beside_hz, alone_hz, plain_hz), owners = np.array(found).T, np.array(patients)
    known = np.isfinite(plain_hz)
    constant_hz = best_constant(plain_hz[known], TOLERANCE_HZ)
    answers = {"Beside the skin": beside_hz, "Alone": alone_hz, f"*always {constant_hz:.1f} Hz*": constant_hz}
    yield Table(
        ("The catheters' rate", f"Within {TOLERANCE_HZ} Hz of the separate calculation"),
        [(name, share((np.abs(hz - plain_hz) <= TOLERANCE_HZ)[known], owners[known])) for name, hz in answers.items()],
        counted(int(known.sum()), "windows", owners[known]),
        "the best constant",
        "yes",
    )
    figure = Figure(figsize=(5.6, 4.8), layout="constrained")
    axes, span_hz = figure.subplots(), np.array([3.0, 7.0])
    axes.fill_between(span_hz, span_hz - TOLERANCE_HZ, span_hz + TOLERANCE_HZ, color="#e4e8ee")
    for patient, marker in zip(np.unique(owners), "os^vDP<>", strict=False):
        axes.plot(beside_hz[owners == patient], skin_hz[owners == patient], marker, fillstyle="none", label=patient)
    axes.set(xlabel="Catheters (Hz)", ylabel="Skin, by auto (Hz)", xlim=span_hz, ylim=span_hz, aspect="equal")
    axes.legend(title="Patient", frameon=False, loc="lower right")
    yield Plot("skin-against-catheter", "The rate on the skin against that of the catheters, window by window", figure)


def _window(recording: Recording, start_s: float) -> tuple[float, ...]:
    bipoles = np.array(recording.lead_kinds) == "intracardiac"
    both, alone = (
        analyse_df(recording, Settings(start_s=start_s, duration_s=WINDOW_S, leads=leads))
        for leads in (None, tuple(np.compress(bipoles, recording.lead_names).tolist()))
    )
    window = slice(round(start_s * recording.fs_hz), round((start_s + WINDOW_S) * recording.fs_hz))
    plain_hz = catheter_rate_hz(np.nan_to_num(recording.signals_mv[bipoles, window]), recording.fs_hz)
    rates_hz = (result.catheters.rate.df_hz if result.catheters else np.nan for result in (both, alone))
    return both.methods["auto"].df_hz, *rates_hz, plain_hz
