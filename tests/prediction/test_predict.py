"""A saved model on new files and on DataFrames."""

import io
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from typer.testing import CliRunner

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.api.models import load_model
from cgm_pipeline.cli import app
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.output import as_csv
from cgm_pipeline.prediction.evaluation import simulated
from cgm_pipeline.prediction.inputs.examples import RowShape
from cgm_pipeline.prediction.inputs.splits import make_split
from cgm_pipeline.prediction.model import Model
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage.model_file import save_model
from cgm_pipeline.windows.plan import Recipe

import samples
from people import default_of
from samples import write

V1 = Path(__file__).parents[1] / "stored/v1/model.json"
SERIES = samples.readings(count=200)
FORECAST = ["predicted_mgdl", "low_mgdl", "high_mgdl"]


def predict(model, folder, *flags):
    arguments = ["predict", str(model), str(folder), *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def rows(model, folder, *flags):
    return pd.read_csv(io.StringIO(predict(model, folder, "--horizon", "30", *flags).stdout))


def without_zone(folder, clock):
    layout = RowShape(30, 5, 12, None)
    horizons = {30: (layout, fitted())}
    save_model(Model(Reading(), Recipe(), horizons, clock=clock), folder / "model.json")
    return folder / "model.json"


@cache
def fitted():
    signals = simulated.glucose(3, np.random.default_rng(0))
    return default_of(make_split(replace(signals, events=None), 30, Prediction(), Recipe()))


@pytest.fixture
def clocks(tmp_path):
    """The same moments in a UTC export and in one from a clock in Tokyo."""
    tokyo = SERIES.assign(time=SERIES["time"] + pd.Timedelta(hours=9))
    return (
        write(tmp_path / "utc/entries.json", samples.nightscout_json(SERIES)),
        write(tmp_path / "local/cgm.csv", samples.dexcom(tokyo)),
    )


def test_dataframes_give_the_rows_of_the_command(tmp_path):
    samples.patient(tmp_path, count=30, seconds=3600)
    wearables = []
    for path in tmp_path.glob("sensor_data/*/*.csv"):
        frame = pd.read_csv(path)
        frame["time"] = pd.to_datetime(frame.pop("Time"), dayfirst=True)
        frame.attrs["kind"] = "zephyr_" + path.stem.rpartition("_")[2].lower()
        wearables.append(frame)
    table = load_model(str(V1)).predict(read_glucose(tmp_path / "glucose.csv"), wearables)
    assert set(table["horizon_min"]) == {0, 30}
    assert as_csv(table) == predict(V1, tmp_path).stdout


def test_dataframes_that_lack_the_features_are_refused():
    with pytest.raises(InputError, match="lacks the model's features"):
        load_model(V1).predict(SERIES)


def test_a_local_model_asks_where_utc_times_were_recorded(clocks, tmp_path):
    (utc, local), model = clocks, without_zone(tmp_path, "local")
    with pytest.raises(InputError, match=r"these times are UTC.*Set timezone"):
        rows(model, utc.parent)
    with pytest.raises(InputError, match="these times are UTC"):
        load_model(model).predict(read_glucose(utc), horizons=30)
    zoned = rows(model, utc.parent, "--config", "timezone=Asia/Tokyo")
    assert zoned["made_at"][0] == "2024-03-01 17:00:00+09:00"
    assert_frame_equal(zoned[FORECAST], rows(model, local.parent)[FORECAST])
    frame = load_model(model).predict(read_glucose(utc, timezone="Asia/Tokyo"), horizons=30)
    assert_frame_equal(frame[FORECAST], zoned[FORECAST])


def test_a_utc_model_keeps_to_utc_hours(clocks, tmp_path):
    (utc, local), model = clocks, without_zone(tmp_path, "utc")
    with pytest.raises(InputError, match=r"these times are local.*Set timezone"):
        rows(model, local.parent)
    plain = rows(model, utc.parent)
    assert plain["made_at"][0] == "2024-03-01 08:00:00+00:00"
    zoned = rows(model, local.parent, "--config", "timezone=Asia/Tokyo")
    assert_frame_equal(zoned[FORECAST], plain[FORECAST])
    wrong_hours = rows(without_zone(tmp_path, "local"), local.parent)
    assert not wrong_hours[FORECAST].equals(plain[FORECAST])


def test_a_model_that_does_not_know_its_clock_warns(clocks, tmp_path):
    model = write(tmp_path / "model.json", V1.read_text().replace('"Europe/Zurich"', "null"))
    assert "which clock it learnt" in predict(model, clocks[0].parent, "--horizon", "30").stderr
    assert not predict(model, clocks[1].parent, "--horizon", "30").stderr


def test_the_files_warnings_go_to_stderr(tmp_path):
    skipped_hour = samples.readings("2024-03-31 00:00", count=60)
    write(tmp_path / "cgm.csv", samples.dexcom(skipped_hour))
    done = predict(V1, tmp_path, "--horizon", "30")
    assert "cgm.csv: the device's clock missed a daylight-saving change" in done.stderr
    assert done.stdout.startswith("time,")


def test_a_folder_of_two_patients_is_refused(tmp_path):
    for seed, name in enumerate("ab"):
        later = samples.readings(f"2024-0{3 + seed}-01", count=100, seed=seed)
        write(tmp_path / name / "cgm.csv", samples.table(later))
    with pytest.raises(InputError, match="patients"):
        predict(V1, tmp_path, "--horizon", "30")
