"""Rebuild the two simulated episodes in data/termination: `python -m tools.build_termination_demos`."""

from dataclasses import replace

from afdash.atrial.filters import resample
from afdash.io.recordings.native import write_recording
from afdash.recording import Recording
from afdash.simulation.simulate import simulate
from afdash.termination.demos import DEMOS, LEADS


def main() -> None:
    for demo in DEMOS.values():
        full = simulate(demo.params).recording
        signals = resample(full.signals_mv[[full.lead_names.index(lead) for lead in LEADS]], 1, 2)
        truth = full.truth and replace(full.truth, wave=None, wave_fs_hz=0.0)  # a minute of it would take megabytes
        holter = Recording(signals, full.fs_hz / 2, LEADS, name=f"{demo.title} (simulated)", truth=truth)
        write_recording(holter, demo.path, compact=True)
        print(f"{demo.path.name}: {demo.path.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
