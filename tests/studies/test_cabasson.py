import numpy as np
import pytest

from afdash.studies import cabasson
from afdash.studies.result import StudyParams


def test_the_interval_holds_95_percent_of_the_trials_that_got_a_df():
    trials = np.r_[np.linspace(5, 7, 401), np.full(99, np.nan)]
    result = cabasson.summarise(StudyParams(), {"fft-raw": StudyParams()}, [trials] * len(cabasson.BREAKS))
    (row,) = result.tables["largest"].rows
    assert row[2:] == pytest.approx([6, 5.05, 6.95, 0.95, 19.8])
    assert "±0.95 Hz for fft-raw" in result.headline
