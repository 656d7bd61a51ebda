import numpy as np
import pytest

from cgm_pipeline import PatternRegressor
from cgm_pipeline.prediction.evaluation.outcome import run_split
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.inputs.splits import make_split
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe

from samples import readings


@pytest.fixture(scope="module")
def split():
    series = readings(count=700)
    signals = Signals(series["time"].astype("int64").to_numpy(), series["glucose_mgdl"].to_numpy())
    return make_split(signals, 30, Prediction(horizons_min=[30]), Recipe())


def errors(split):
    table = run_split(split, 1, 0, ("pattern", "em", "persistence")).table
    return table.set_index("model")["rmse_mgdl"]


def test_the_pattern_fit_forecasts_as_well_as_em(split):
    rmse = errors(split)
    assert rmse["pattern"] < 1.05 * rmse["em"]


def test_a_failed_pattern_fit_leaves_the_other_rows(split, monkeypatch):
    def fail(*_):
        raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr(PatternRegressor, "fit", fail)
    rmse = errors(split)
    assert rmse.index[rmse.isna()].tolist() == ["pattern"]
