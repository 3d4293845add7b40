import numpy as np
import pytest
import wfdb

from testkit.evidence.electrograms import catheter_rate_hz
from testkit.evidence.records import read_table


def test_the_catheters_rate_agrees_with_a_reference_that_others_computed(shared):
    differences_hz = []
    for row in read_table(shared / "iafdb" / "reference.csv")[::3]:
        start = 1000 * int(row["start_s"])
        bipoles = wfdb.rdrecord(str(shared / "iafdb" / row["record"]), start, start + 10_000, [3, 4, 5, 6, 7]).p_signal
        differences_hz.append(abs(catheter_rate_hz(bipoles.T, 1000) - float(row["rate_hz"])))
    assert np.mean(np.array(differences_hz) <= 0.3) > 0.8 and np.nanmedian(differences_hz) <= 0.1


def test_spikes_give_their_rate_unless_the_bipoles_disagree():
    def bipoles(*rates_hz):
        cycle = np.arange(10_000) / 1000 * np.array(rates_hz)[:, None] % 1
        return np.sin(2 * np.pi * 20 * cycle) * (cycle < 0.15)

    assert catheter_rate_hz(bipoles(6, 6, 4), 1000) == pytest.approx(6)
    assert np.isnan(catheter_rate_hz(bipoles(4, 6, 8), 1000))
