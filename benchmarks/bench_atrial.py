"""Time from raw leads to the atrial signal, against budgets."""

from afdash.atrial.params import Preprocessing
from afdash.atrial.pipeline import condition, extract, find_beats
from benchmarks.harness import Row, best_time
from testkit.ecg import synthetic_ecg


def _seconds(n_leads: int, duration_s: float, fs_hz: float, repeats: int) -> float:
    raw = synthetic_ecg(n_leads=n_leads, duration_s=duration_s, fs_hz=fs_hz).signals_mv.astype("float32")
    names, params = [str(lead) for lead in range(n_leads)], Preprocessing()

    def pipeline() -> None:
        leads = condition(raw, fs_hz, names, params)
        extract(leads, find_beats(leads, params), params)

    return best_time(pipeline, repeats)


def run() -> list[Row]:
    three_minutes, half_hour = _seconds(2, 180, 360, 3), _seconds(2, 1800, 360, 1)
    return [
        Row("Atrial signal, 12 leads x 10 s", _seconds(12, 10, 500, 5), 0.15, "budget"),
        Row("Atrial signal, 128 leads x 10 s", _seconds(128, 10, 500, 5), 0.4, "budget"),
        Row("Atrial signal, 2 leads x 30 min", half_hour, 6.0, "budget"),
        Row("Atrial signal, 30 min against 3 min", half_hour, 12 * three_minutes, "12 x the time for 3 min"),
    ]
