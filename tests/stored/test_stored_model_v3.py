"""v3/model.json was written from simulated data when format 3 came in. Never write it again.

It has an estimate, and a forecast that adapts the pretrained network with a wearable and logs.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cgm_pipeline import InputError, load_model

from samples import write

MODEL = Path(__file__).parent / "v3/model.json"


def predictions():
    steps, minutes = np.arange(400), np.arange(2000)
    start, minute = pd.Timestamp("2024-03-01"), pd.Timedelta(minutes=1)
    mgdl = (130 + 70 * np.sin(steps / 17) + steps % 3).round()
    glucose = pd.DataFrame({"time": start + 5 * steps * minute, "glucose_mgdl": mgdl})
    wearable = pd.DataFrame({"time": start + minutes * minute, "a": np.sin(minutes / 85), "b": 0.5})
    watch = wearable[["time"]].assign(heart_rate=90 + 15 * np.sin(minutes / 40))
    meal = pd.DataFrame({"time": [start + 1800 * minute], "kind": "carbs", "amount": 60.0})
    return load_model(MODEL).predict(glucose.drop(range(340, 345)), [wearable, watch], meal)


def test_a_version_3_model_needs_none_of_the_shipped_weights(monkeypatch):
    monkeypatch.delattr("cgm_pipeline.prediction.storage.model_file.shipped_network")
    estimates, forecasts = (rows for _, rows in predictions().groupby("horizon_min"))
    columns = ["predicted_mgdl", "low_mgdl", "high_mgdl"]
    assert_allclose(estimates[columns].iloc[[20]], [[209.6, 158.7, 253.9]], atol=0.11)
    # The first reading, one after a gap, and one after the meal.
    assert_allclose(
        forecasts[columns].iloc[[0, 341, 358]],
        [[132.6, 112.4, 153.2], [227.0, 204.5, 243.4], [219.1, 202.8, 232.5]],
        atol=0.11,
    )
    assert forecasts["low_warning"].sum() == 0 and estimates["low_warning"].isna().all()


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content.update(network=None),
        lambda content: content["network"].update(inputs_version=2),
        lambda content: content["network"]["weights"][0].pop(),
        lambda content: content["network"].update(warning_chance=float("nan")),
        lambda content: content["horizons"][1]["own"]["coef"].pop(),
        lambda content: content["horizons"][1].update(periods=["heart_rate"]),
        lambda content: content["horizons"][1].update(windows=False),
        lambda content: content["horizons"][1]["extras"][0].update(input="weather"),
        lambda content: content["horizons"][1]["extras"][1]["usual"]["coef"].pop(),
    ],
)
def test_a_damaged_version_3_model_is_refused(damage, tmp_path):
    content = json.loads(MODEL.read_text())
    damage(content)
    with pytest.raises(InputError, match="damaged"):
        load_model(write(tmp_path / "model.json", json.dumps(content)))
