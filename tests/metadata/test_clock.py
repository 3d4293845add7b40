import numpy as np
import pytest

from afdash.errors import InputError
from afdash.metadata.clock import Clock, time_of_day_s

EVENING = Clock(22 * 3600 + 30 * 60, 30 * 3600)  # 22:30, and into the third day
ELAPSED = Clock(None, 30 * 3600)


@pytest.mark.parametrize(
    ("text", "expected_s"),
    [("13:05:09", 47109), ("9.30.00", 34200), ("1:2:3.5", 3723.5), ("00.00.00", None), ("24:00:00", None), ("", None)],
)
def test_a_header_gives_its_time_of_day_unless_it_is_a_placeholder(text, expected_s):
    assert time_of_day_s(text) == expected_s


def test_times_are_written_by_the_clock_where_there_is_one():
    assert EVENING.text(5399.96, 1) == "Day 2, 00:00:00.0"
    assert Clock(81000, 7200).text(5461) == "00:01:01"
    assert ELAPSED.text(90061.25, 2) == "25:01:01.25"
    assert Clock(81000 + 130, 7200).ticks(0, 7200, 4) == {1670: "23:00", 3470: "23:30", 5270: "00:00", 7070: "00:30"}


@pytest.mark.parametrize("clock", [EVENING, ELAPSED])
def test_what_is_written_reads_back(clock):
    for time_s in np.random.default_rng(0).uniform(0, clock.duration_s, 200):
        assert clock.parse(clock.text(time_s, 1, day=False), time_s + 3000) == pytest.approx(time_s, abs=0.051)


def test_typed_times():
    assert [EVENING.parse(text, 0) for text in ("23:00", " 0:30:01,5 ", "90", "90 s")] == [1800, 7201.5, 90, 90]
    assert EVENING.parse("23:00", 80000) == 88200
    assert ELAPSED.parse("23:00", 0) == 1380
    for text in ("", "soon", "1:75", "25:00", "-3", "nan"):
        with pytest.raises(InputError, match=r"not a time.*22:30:00"):
            EVENING.parse(text, 0)
    with pytest.raises(InputError, match="runs from 22:30:00 to 23:30:00"):
        Clock(81000, 3600).parse("12:00", 0)
