import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.units import DAY, HOUR, MINUTE


def test_a_dated_time_is_written_in_its_zone():
    time = pd.Timestamp("2024-03-01 23:30").value // 1000
    assert Clock().moment(time) == "2024-03-01 23:30"
    assert Clock("Europe/Zurich").day(time) == "2024-03-02"


def test_an_undated_time_counts_days_from_one():
    calendar, time = Clock(dated=False), 2 * DAY + 14 * HOUR + 5 * MINUTE
    assert (calendar.day(time), calendar.moment(time)) == ("day 3", "day 3, 14:05")
    assert list(calendar.column(np.array([0, time]))) == ["day 1, 00:00", "day 3, 14:05"]
