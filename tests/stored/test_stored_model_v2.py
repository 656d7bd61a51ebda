"""v2/model.json was written from simulated data when format 2 came in. Never write it again.

It has an estimate, and a forecast that blends a patient's model, with logs, and a cohort's.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cgm_pipeline import InputError, load_model

from samples import write

MODEL = Path(__file__).parent / "v2/model.json"


def predictions():
    steps, minutes = np.arange(400), np.arange(2000)
    start, minute = pd.Timestamp("2024-03-01"), pd.Timedelta(minutes=1)
    mgdl = (130 + 70 * np.sin(steps / 17) + steps % 3).round()
    glucose = pd.DataFrame({"time": start + 5 * steps * minute, "glucose_mgdl": mgdl})
    wearable = pd.DataFrame({"time": start + minutes * minute, "a": np.sin(minutes / 85), "b": 0.5})
    meal = pd.DataFrame({"time": [start + 1800 * minute], "kind": "carbs", "amount": 60.0})
    return load_model(MODEL).predict(glucose.drop(range(340, 345)), wearable, meal)


def test_a_version_2_model():
    table = predictions()
    estimates, forecasts = (rows for _, rows in table.groupby("horizon_min"))
    columns = ["predicted_mgdl", "low_mgdl", "high_mgdl"]
    assert_allclose(estimates[columns].iloc[[20]], [[131.0, 103.4, 155.0]], atol=0.11)
    # The first reading, one after a gap, and one after the meal.
    assert_allclose(
        forecasts[columns].iloc[[0, 341, 358]],
        [[130.6, 86.0, 169.3], [185.0, 138.0, 225.9], [178.0, 124.0, 224.9]],
        atol=0.11,
    )
    assert forecasts["low_warning"].sum() == 0 and estimates["low_warning"].isna().all()


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content.update(clock="sundial"),
        lambda content: content["horizons"][1]["blend"]["shares"].pop(),
        lambda content: content["horizons"][1]["band"]["coef"].pop(),
        lambda content: content["horizons"][1]["band"].update(factor=float("nan")),
        lambda content: own_forecast(content)["network"]["weights"].pop(),
        lambda content: own_forecast(content)["log_network"]["scaling"]["scale"].pop(),
    ],
)
def test_a_damaged_version_2_model_is_refused(damage, tmp_path):
    content = json.loads(MODEL.read_text())
    damage(content)
    with pytest.raises(InputError, match="damaged"):
        load_model(write(tmp_path / "model.json", json.dumps(content)))


def own_forecast(content):
    return content["horizons"][1]["blend"]["regressions"][0]
