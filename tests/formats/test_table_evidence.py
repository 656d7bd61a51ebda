"""The test of a trace, on real glucose and a real pulse."""

import pandas as pd
import pytest

from cgm_pipeline.formats.tables.glucose import moves_like_glucose


@pytest.mark.parametrize("person", [2301, 2302, 2305, 2307, 2308, 2309])
def test_real_glucose_moves_like_glucose_and_a_real_pulse_does_not(person, shared):
    def passes(name, column, scale):
        rows = pd.read_csv(shared / "data" / "t1d-uom" / f"UoM{name}{person}.csv", nrows=3000)
        times = pd.to_datetime(rows.iloc[:, 0], dayfirst=True).dt.as_unit("us").astype("int64")
        worn = rows[column] > 0
        return moves_like_glucose(times[worn].to_numpy(), rows[column][worn].to_numpy() * scale)

    assert passes("Glucose", "value", 18.016)
    assert not passes("sleep", "heart_rate", 1)
