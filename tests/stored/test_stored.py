"""What users stored, and the names that they program against, hold in every later release.

The files in v1/ were written from simulated data by the first release. Never write them again; a
new format version gets a folder and a test of its own.
"""

import inspect
import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

import cgm_pipeline
from cgm_pipeline import InputError, load_system
from cgm_pipeline.analysis import columns
from cgm_pipeline.analysis.prediction.apply import predict_folder
from cgm_pipeline.analysis.prediction.model_file import load_model
from cgm_pipeline.config import load_config

import samples
from samples import write

V1 = Path(__file__).parent / "v1"


def test_a_version_1_system():
    system = load_system(V1 / "system.parquet")
    assert (system.C.shape, system.mask.shape, system.tuple_size) == ((360, 4), (360, 4), 2)
    assert_allclose(
        [system.p, system.C[7, 3], system.g[7], system.g_hat[7]],
        [0.6847222222, 1.687029115, 1.195190737, 0.03803067724],
        rtol=1e-8,
    )
    assert str(system.times[0]) == "2024-03-01 09:05:00+01:00"
    assert (system.features, system.label, len(system.scaling)) == (
        ["EcgWaveform", "ECGAmplitude"],
        "simulated",
        4,
    )


def test_a_version_1_model(tmp_path):
    times = samples.readings(count=40)["time"]
    write(
        tmp_path / "cgm.csv",
        samples.table(times.to_frame().assign(mgdl=100.0 + times.index % 7 * 3)),
    )
    samples.recording(tmp_path, seconds=3600, ECGAmplitude=0.002, ECGNoise=0.0001)
    predicted = predict_folder(V1 / "model.json", tmp_path, [30], {})
    assert_allclose(
        predicted[["predicted_mgdl", "low_mgdl", "high_mgdl"]].iloc[[0, -1]],
        [[104.6, 63.6, 145.7], [124.6, 112.0, 137.2]],
    )
    assert set(predict_folder(V1 / "model.json", tmp_path, None, {})["horizon_min"]) == {0, 30}


def test_a_version_1_config():
    config = load_config([V1 / "config.yaml"], [], V1)
    assert (config.steps, config.horizons_min, config.wearables[0].quality.bad) == (
        10**7,
        [30, 60],
        "low",
    )


def test_the_public_names_of_the_first_release():
    promised = json.loads((V1 / "public.json").read_text())
    for name, parameters in promised["python"].items():
        current = list(inspect.signature(getattr(cgm_pipeline, name)).parameters)
        assert current[: len(parameters)] == parameters
    for table, names in promised["columns"].items():
        assert set(names) <= set(getattr(columns, table))


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    content = json.loads((V1 / "model.json").read_text()) | {"format_version": 99}
    with pytest.raises(InputError, match="Upgrade"):
        load_model(write(tmp_path / "model.json", json.dumps(content)))
    table = pq.read_table(V1 / "system.parquet")
    pq.write_table(
        table.replace_schema_metadata({"cgm_pipeline.system": '{"format_version": 99}'}),
        tmp_path / "s",
    )
    with pytest.raises(InputError, match="Upgrade"):
        load_system(tmp_path / "s")


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[:900],
        lambda text: "[]",
        lambda text: text.replace('"left": [1,', '"left": [0,'),  # a tree that would loop
        lambda text: text.replace('"columns": [0,', '"columns": [900,'),
        lambda text: text.replace('"coef": [', '"coef": [1, '),
    ],
)
def test_a_damaged_model_is_refused(damage, tmp_path):
    with pytest.raises(InputError, match="damaged"):
        load_model(write(tmp_path / "model.json", damage((V1 / "model.json").read_text())))


def test_another_file_is_no_system():
    with pytest.raises(InputError, match="not a system file"):
        load_system(V1 / "model.json")
