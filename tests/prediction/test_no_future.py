"""A slow sample is stamped at its start, and no forecast may use it before it has ended."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import load_model
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.windows.sampling import sample_ends

from people import eater, glucose_frame
from runs import QUICK, cli, table

HOUR = pd.Timedelta(hours=1)
GLUCOSE = glucose_frame(eater(12))
LEVEL = GLUCOSE.set_index("time")["glucose_mgdl"]
# Each hour's sample holds only how glucose changes during that hour, or during the next one.
CHANGE = LEVEL.iloc[::12].diff().shift(-1).dropna()
OWN_HOUR = pd.DataFrame({"time": CHANGE.index, "heart_rate": 120 + CHANGE.to_numpy() / 3})
NEXT_HOUR = OWN_HOUR.assign(time=OWN_HOUR["time"] - HOUR)
V3 = Path(__file__).parents[1] / "stored/v3/model.json"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The second patient's wearable truly foretells glucose, so their model comes to use it."""
    root = tmp_path_factory.mktemp("hourly")
    for weeks, (name, wearable) in enumerate({"own": OWN_HOUR, "next": NEXT_HOUR}.items()):
        (folder := root / "data" / name).mkdir(parents=True)
        glucose = GLUCOSE.assign(glucose_mgdl=GLUCOSE["glucose_mgdl"] + weeks)
        for file, rows in {"glucose.csv": glucose, "watch.csv": wearable}.items():
            rows.assign(time=rows["time"] + 168 * weeks * HOUR).to_csv(folder / file, index=False)
    models = [f"data/processed/{name}/model.json" for name in ("own", "next")]
    cli("run", root / "data", "reports/prediction.csv", *models, "--workdir", root, *QUICK)
    return root


def test_an_hours_sample_does_not_give_away_its_own_hour(study):
    scores = table(study, "prediction").query("horizon_min == 30")
    own, foretold = (
        scores[scores["patient"] == name].set_index("model")["rmse_mgdl"]
        for name in ("own", "next")
    )
    assert own["with_wearable"] > 0.995 * own["without_wearable"]
    assert foretold["with_wearable"] < 0.97 * foretold["without_wearable"]
    # The rivals take the window's own slots, so a leak there would put one of them well ahead.
    assert own.min() > 0.97 * own["without_wearable"]


def first_use(model, wearable, row):
    """How long after its stamp a sample first moves a forecast."""
    changed = wearable.copy()
    changed.iloc[row, 1:] += 30
    before, after = (model.predict(GLUCOSE, w, horizons=30) for w in (wearable, changed))
    moved = before["predicted_mgdl"] != after["predicted_mgdl"]
    return before["made_at"][moved].min() - wearable["time"].iloc[row]


@pytest.mark.parametrize("sampling", ["mean", "first", "random"])
@pytest.mark.parametrize("past_the_hour", [0, 7])
def test_a_saved_model_uses_a_sample_as_soon_as_it_has_ended(study, sampling, past_the_hour):
    model = load_model(study / "data/processed/next")
    model = replace(model, recipe=model.recipe.model_copy(update={"sampling": sampling}))
    wearable = NEXT_HOUR.assign(time=NEXT_HOUR["time"] + past_the_hour * HOUR / 60)
    assert HOUR <= first_use(model, wearable, 100) < 65 * HOUR / 60


@pytest.mark.filterwarnings("ignore:the model can use")
@pytest.mark.parametrize("sampling", ["mean", "first", "random"])
def test_so_does_one_that_takes_a_tables_own_columns(sampling):
    model = load_model(V3)
    windows = {"sampling": sampling, "window_min": 60.0 * model.recipe.slots}
    model = replace(model, recipe=model.recipe.model_copy(update=windows))
    wearable = OWN_HOUR[["time"]].assign(a=0.5, b=0.5)
    assert first_use(model, wearable, 100) == HOUR


def test_samples_last_longer_once_a_device_slows_down_but_not_after_a_gap():
    minutes = np.array([0, 1, 2, 50, 51, 52, 60, 120, 180, 240, 300])
    ends = sample_ends(minutes * MINUTE, MINUTE) // MINUTE
    assert ends.tolist() == [1, 2, 3, 51, 52, 53, 61, 121, 188, 300, 360]
