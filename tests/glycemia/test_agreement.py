import numpy as np
import pandas as pd
import pytest
from pytest import approx

from cgm_pipeline.glycemia.agreement import agreement, paired
from cgm_pipeline.glycemia.trace import Trace

from known_traces import levels, trace, zigzag


def compared(chosen, other):
    return agreement({"other": paired(Trace.of(chosen), Trace.of(other))}).iloc[0]


def test_the_figures_of_four_pairs():
    row = compared(trace([100, 100, 160, 200]), trace([110, 90, 200, 240]))
    sd = np.std([10, -10, 40, 40], ddof=1)
    assert row[["pairs", "bias_mgdl", "mard_percent"]].tolist() == approx([4, 20, 65 / 4])
    limits = row[["lower_limit_mgdl", "upper_limit_mgdl"]].tolist()
    assert limits == approx([20 - 1.96 * sd, 20 + 1.96 * sd])
    assert row[["chosen_in_range_percent", "other_in_range_percent"]].tolist() == [75, 50]


@pytest.mark.parametrize("minutes", [0, 1, 2.5, 4, 7.5, 11])
@pytest.mark.parametrize(("one", "other"), [(5, 15), (15, 5), (15, 15), (5, 5), (1, 15)])
def test_each_reading_of_the_slower_sensor_is_paired_once_at_any_phase(one, other, minutes):
    start = pd.Timestamp("2024-01-01") + pd.Timedelta(minutes=minutes)
    row = compared(levels((100, 1440), every=one), levels((90, 1440), every=other, start=start))
    assert row["pairs"] == approx(1440 / max(one, other) - 1, abs=1)
    assert row[["bias_mgdl", "mard_percent"]].tolist() == approx([-10, 10])


def test_readings_are_paired_by_time_and_not_across_a_gap():
    chosen = zigzag(2)
    row = compared(chosen.drop(range(100, 200)), chosen[50:])
    assert row[["pairs", "bias_mgdl", "upper_limit_mgdl"]].tolist() == [576 - 150, 0, 0]


def test_sensors_that_were_never_worn_together_get_no_figures():
    row = compared(zigzag(1), zigzag(1, start="2024-02-01"))
    assert row["pairs"] == 0 and row.drop(["sensor", "pairs", "censored_pairs"]).isna().all()
