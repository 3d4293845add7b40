"""How well the simulator keeps its promises, and how well QRST cancellation recovers its atrial signal."""

from dataclasses import replace

import numpy as np

from afdash.simulation.params import ROTOR_CASES, Acquisition
from afdash.simulation.propagation import propagate
from afdash.simulation.simulate import observe
from testkit.recovery import recovery

RECORDINGS = {
    "80 bpm, 30 dB": Acquisition(ventricles=True),
    "120 bpm, 30 dB": Acquisition(ventricles=True, heart_rate_bpm=120),
    "80 bpm, 10% ectopic": Acquisition(ventricles=True, ectopic_percent=10),
    "80 bpm, 12 dB, drift, mains": Acquisition(ventricles=True, white_snr_db=12, drift_mv=0.15, mains_mv=0.03),
}


def main() -> None:
    figures: dict[str, list[float]] = {}
    for case in ROTOR_CASES:
        episode = propagate(replace(case, duration_s=10))
        truth = episode.truth
        measured = {
            "Driver rate, counted less asked (Hz)": truth.driver_hz - case.driver_hz,
            "Fastest node less driver (Hz)": truth.rate_hz.max() - truth.driver_hz,
            "Share of muscle within 0.25 Hz of the driver": np.mean(
                truth.rate_hz[truth.rate_hz > 0] > truth.driver_hz - 0.25
            ),
            "f-waves at V1, RMS (mV)": observe(episode, Acquisition(layout="12-lead")).atrial_mv[6].std(),
        }
        for name, acquisition in RECORDINGS.items():
            measured[f"Recovery, {name}"] = recovery(observe(episode, replace(acquisition, noise_seed=case.seed)))
        for name, value in measured.items():
            figures.setdefault(name, []).append(value)
    print(f"{len(ROTOR_CASES)} rotors of 10 s: median (lowest to highest)")
    for name, values in figures.items():
        print(f"{name:48} {np.median(values):.3f} ({min(values):.3f} to {max(values):.3f})")


if __name__ == "__main__":
    main()
