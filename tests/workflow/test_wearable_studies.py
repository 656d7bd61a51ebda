"""A study with a watch, run unaided and from the file that `init` writes."""

import json
from io import StringIO

import pandas as pd
import pytest
import yaml
from typer.testing import CliRunner

from cgm_pipeline import InputError, load_model, read_glucose
from cgm_pipeline.cli import app
from cgm_pipeline.cli.examine import examine
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.config import Config, load_config
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.windows.build import build_system
from cgm_pipeline.windows.choice import choose
from cgm_pipeline.windows.plan import Masking, Wishes
from cgm_pipeline.windows.rows import choose_rows
from cgm_pipeline.windows.slots import planned_slots
from cgm_pipeline.workflow.cohort import find_patients

import samples
from runs import QUICK, cli, run, snakemake, table, tables
from samples import readings, write
from watches import person, watch

METHODS = {"tuple_msgd", "msgd", "sgd"}


def init(data, workdir, *flags):
    arguments = ["init", str(data), "--workdir", str(workdir), *flags]
    CliRunner().invoke(app, arguments, catch_exceptions=False)
    return workdir / "study.yaml"


def plans(config):
    """What decides the tables."""
    return [
        (e.status, e.reason, e.warnings, e.plan.windowing, e.plan.selection.channels)
        for e in examine(config)
    ]


def mixed(data):
    samples.patient(data / "001", seconds=600)
    person(data / "002", 1, watch=watch())


def rated(data):
    person(data / "001", watch=watch("5min").assign(quality=lambda t: t.index % 10 / 9))


def one_watch_in_utc(data):
    person(data / "001", watch=watch())
    person(data / "002", 1, watch=watch().assign(time=lambda t: t["time"].dt.tz_localize("UTC")))


@pytest.mark.parametrize(
    ("study", "features"),
    [
        (lambda data: samples.patient(data / "001", seconds=600), ["EcgWaveform", "ECGAmplitude"]),
        (rated, ["heart_rate", "steps"]),
        (lambda data: person(data / "001"), None),
        (mixed, None),
        (one_watch_in_utc, None),
    ],
)
def test_the_study_file_repeats_the_unaided_choice(study, features, tmp_path):
    study(data := tmp_path / "my: #data")
    file = init(data, tmp_path / "work", "--config", "seed=3", "night=23:00-07:00")
    assert yaml.safe_load(file.read_text()).get("features") == features
    config = load_config([file], [], tmp_path)
    assert (config.data, config.seed) == (str(data), 3)
    unaided = load_config([], [f"data={data}", "seed=3", "night=23:00-07:00"], tmp_path)
    assert (plans(config), config.night) == (plans(unaided), unaided.night)


def test_init_never_overwrites(tmp_path):
    write(tmp_path / "study.yaml", "mine")
    with pytest.raises(InputError, match="exists already"):
        init(person(tmp_path / "001"), tmp_path)
    assert (tmp_path / "study.yaml").read_text() == "mine"


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    """One folder, with the IDs in the names, run as the README says."""
    data, workdir = tmp_path_factory.mktemp("flat"), tmp_path_factory.mktemp("work")
    for seed, every in enumerate(["1min", "5min"]):
        write(data / f"cgm_P0{seed}.csv", samples.table(readings(count=576, seed=seed)))
        write(data / f"watch_P0{seed}.csv", watch(every, seed=seed).to_csv(index=False))
    write(data / "watch_P07.csv", watch().to_csv(index=False))
    snakemake(workdir, *QUICK, f"data={data}")
    return data, workdir


@pytest.mark.slow
def test_a_watch_reaches_the_comparison_and_the_page_unaided(flat):
    _, workdir = flat
    for patient, rows in table(workdir, "comparison").groupby("patient"):
        assert set(rows["method"]) >= METHODS
        assert set(rows["missingness"][rows["decides"]]) == {"moved_gaps"}
        assert (workdir / "reports" / patient / "cgm_figure.png").stat().st_size
        page = (workdir / "reports" / patient / "index.html").read_text()
        assert "the 25 minutes before it" in page and "features under the glucose trace" in page
    assert table(workdir, "comparison")["patient"].nunique() == 2
    shares = table(workdir, "comparison_by_share").query("hidden_share == 0.4")
    assert shares.groupby("patient")["error_mgdl"].max().gt(0).tolist() == [True, True]
    for kind in ("png", "pdf", "svg"):
        assert (workdir / "reports" / f"cgm_figure.{kind}").stat().st_size
    assert "watch_P07.csv" in (workdir / "reports/index.html").read_text()


@pytest.mark.slow
def test_the_study_file_gives_the_same_tables(flat, tmp_path):
    data, workdir = flat
    cli("run", "--workdir", tmp_path, "--configfile", init(data, tmp_path, *QUICK), "--cores", "2")
    assert tables(tmp_path) == tables(workdir)


@pytest.mark.slow
def test_one_patients_target_follows_the_studys_choice(flat, tmp_path):
    data, workdir = flat
    target = "data/processed/cgm_P00/system.parquet"
    run(data, tmp_path, target)
    assert (tmp_path / target).read_bytes() == (workdir / target).read_bytes()


@pytest.mark.slow
def test_the_saved_model_carries_the_choice(flat, tmp_path):
    model = flat[1] / "data/processed/cgm_P00/model.json"
    assert json.loads(model.read_text())["recipe"]["window_min"] == 25
    folder = person(tmp_path / "new", 5, watch=watch(seed=5))
    printed = pd.read_csv(StringIO(cli("predict", model, folder).stdout))
    in_python = load_model(model).predict(read_glucose(folder / "cgm.csv"), watch(seed=5))
    assert set(printed["horizon_min"]) == {0, 30}
    assert printed["predicted_mgdl"].tolist() == in_python["predicted_mgdl"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("row", range(12))
def test_public_studies_get_their_systems(row, shared, tmp_path):
    study = pd.read_csv(shared / "data/wearables/expected.csv", keep_default_na=False).iloc[row]
    settings = dict([study["settings"].split("=")]) if study["settings"] else {}
    config = Config(data=str(shared / "data/wearables" / study["study"]), **settings)
    files, reading = ParsedFiles(tmp_path), config.part(Reading)
    patients = {each.id: read_files(each, reading, files) for each in find_patients(config, files)}
    chosen = choose({name: data.inventory for name, data in patients.items()}, Wishes())
    assert len(chosen) == study["patients"]
    for name, plan in chosen.items():
        slots = planned_slots(patients[name], plan)
        system = build_system(patients[name], plan.selection, slots, choose_rows(slots, Masking()))
        assert system.tuple_size >= study["tuple_size_at_least"]
        assert system.p >= study["observed_share_at_least"]
