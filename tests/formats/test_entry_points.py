"""Every format, in every container, gives one series through every way in.

A patient is a container, and holds a day in each format: so one short run covers them all.
"""

import csv
import gzip
import io
import json
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from typer.testing import CliRunner

from cgm_pipeline import read_glucose
from cgm_pipeline.cli import app

import exports
import runs
import samples
from exports import EXPORTS
from samples import write

MODEL = Path(__file__).parents[1] / "stored" / "v1" / "model.json"
ONE_CLOCK = ["--config", "timezone=UTC"]  # some formats are in UTC, and the others local
ROUNDING_MGDL = 1  # some formats are in mmol/L
DAYS = {
    name: samples.readings(pd.Timestamp("2024-03-13 22:00") + pd.Timedelta(days=day), 40, seed=day)
    for day, name in enumerate(EXPORTS)
}


def as_bytes(name):
    content = EXPORTS[name].write(DAYS[name])
    if isinstance(content, bytes):
        return content
    # One patient's exports must name one person, and OhioT1DM names them by a number.
    return re.sub(r'(?<=<patient id=")[^"]*', samples.NAME, content).encode()


def zipped(name):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"export{EXPORTS[name].suffix}", as_bytes(name))
    return out.getvalue()


def in_workbook(name):
    """Behind a longer sheet of something else, and with numbers as numbers."""

    def typed(cell):
        return float(cell) if cell.replace(".", "", 1).isdigit() else cell

    if EXPORTS[name].suffix != ".csv":
        return as_bytes(name)
    text = as_bytes(name).decode()
    rows = csv.reader(io.StringIO(text), delimiter=max("\t;|,", key=text.splitlines()[-1].count))
    diary = [["day", "mood"], *([day, "fine"] for day in range(80))]
    return exports.workbook({"Diary": diary, "Data": [list(map(typed, row)) for row in rows]})


CONTAINERS = {
    "plain": ("", as_bytes),
    "gzip": (".gz", lambda name: gzip.compress(as_bytes(name))),
    "zip": (".zip", zipped),
    "workbook": (".xls", in_workbook),  # an xlsx by its content
}
PATIENTS = {container: f"P{number:03}" for number, container in enumerate(CONTAINERS, 1)}


def command(*arguments):
    result = CliRunner().invoke(app, [*map(str, arguments), *ONE_CLOCK], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def forecasts(folder):
    return pd.read_csv(io.StringIO(command("predict", MODEL, folder, "--horizon", 30)))


def assert_is(found, expected):
    assert_array_equal(found["time"].astype("int64"), expected["time"].astype("int64"))
    assert_allclose(found["glucose_mgdl"], expected["glucose_mgdl"], atol=ROUNDING_MGDL)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    top = tmp_path_factory.mktemp("containers")
    for container, (ending, pack) in CONTAINERS.items():
        for name in EXPORTS:
            write(top / "in" / PATIENTS[container] / f"{name}{ending}", pack(name))
    write(top / "reference" / "all.csv", samples.table(pd.concat(DAYS.values())))
    targets = (f"data/interim/{patient}/ingest" for patient in PATIENTS.values())
    runs.cli("run", top / "in", *targets, "--workdir", top / "out", "--cores", 2, *ONE_CLOCK)
    return top


@pytest.mark.parametrize("container", CONTAINERS)
def test_every_format_gives_the_same_series_through_every_way_in(study, container):
    patient = PATIENTS[container]
    folder, everything = study / "in" / patient, pd.concat(DAYS.values())

    for name, sample in EXPORTS.items():
        found = read_glucose(folder / f"{name}{CONTAINERS[container][0]}")
        assert found.attrs["format"] == sample.format
        assert_is(found, DAYS[name])

    ingested = study / "out" / "data" / "interim" / patient / "ingest/readings.parquet"
    assert_is(pd.read_parquet(ingested), everything)

    only = f"--config=patients={patient}"
    (inspected,) = json.loads(command("inspect", study / "in", "--json", only))["patients"]
    assert inspected["readings"] == len(everything)
    assert inspected["mean_mgdl"] == pytest.approx(everything["glucose_mgdl"].mean(), abs=0.05)
    assert inspected["last"].startswith(str(everything["time"].max()))

    predicted, reference = forecasts(folder), forecasts(study / "reference")
    assert_array_equal(predicted["made_at"], reference["made_at"])
    assert predicted["made_at"].str[:10].nunique() > len(EXPORTS)
    assert_allclose(predicted["predicted_mgdl"], reference["predicted_mgdl"], atol=5)
