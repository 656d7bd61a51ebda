import json
import subprocess
import sys

import pytest

from cgm_pipeline import InputError
from cgm_pipeline.cli.launch import split_arguments
from cgm_pipeline.config import Config, load_config, read_config_file
from cgm_pipeline.workflow.versions import STEPS

import samples
from runs import ROOT, cli
from samples import write

SHIPPED = ROOT / "config/config.yaml"


def test_the_shipped_config_lists_every_option_at_its_default():
    assert set(read_config_file(SHIPPED)) == set(Config.model_fields)
    assert load_config([SHIPPED], [], ROOT).model_dump() == Config().model_dump()


def test_ids_stay_strings_and_numbers_may_be_scientific(tmp_path):
    file = write(tmp_path / "c.yaml", "patients: [001, 010]\nsteps: 1e6\nstep_size: 2e-6\n")
    config = load_config([file], [], tmp_path)
    assert (config.patients, config.steps, config.step_size) == (["001", "010"], 10**6, 2e-6)
    assert load_config([file], ["patients=007"], tmp_path).patients == ["007"]


def test_a_later_share_replaces_an_earlier_threshold(tmp_path):
    config = load_config(
        [write(tmp_path / "c.yaml", "threshold: 0.1")], ["reject_share=0.4"], tmp_path
    )
    assert (config.threshold, config.reject_share) == (None, 0.4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("slot: 3", "did you mean 'slots'"),
        ("wearables: [{time: t, feature: [a]}]", "did you mean 'features'"),
        ("slots: 0", "slots: input should be greater"),
        ("timezone: Europe/Zurick", "did you mean 'Europe/Zurich'"),
        ("threshold: 1\nreject_share: 0.1", "not both"),
        ("seed: 1\nseed: 2", "set twice"),
        ("a: [", "not valid YAML"),
        ("- a", "does not hold settings"),
    ],
)
def test_faults_name_the_file(text, message, tmp_path):
    with pytest.raises(InputError, match=rf"mine\.yaml: .*{message}"):
        load_config([SHIPPED, write(tmp_path / "mine.yaml", text)], [], tmp_path)


def test_run_joins_the_data_folder_with_other_settings():
    arguments = ["d", "--config", "a=1", "-n", "--config=b=2", "experiments"]
    assert split_arguments(arguments) == (["data=d", "a=1", "b=2"], ["-n", "experiments"])
    assert split_arguments(["--cores", "2", "d"]) == (["data=d"], ["--cores", "2"])


def test_inspect_a_file(tmp_path):
    series = samples.readings()
    path = write(tmp_path / "a.csv", samples.dexcom(series))
    found = json.loads(cli("inspect", path, "--json").stdout)
    assert (found["format"], found["readings"], found["first"]) == (
        "dexcom",
        600,
        "2024-03-01 08:00:00",
    )
    assert found["mean_mgdl"] == pytest.approx(series["glucose_mgdl"].mean(), abs=1e-3)
    assert "not a sensor reading: 2" in cli("inspect", path).stdout
    assert "no such file" in cli("inspect", tmp_path / "b.csv", ok=False).stderr


def test_help_and_planning_do_not_import_the_numeric_stack():
    steps = [f"workflow.steps.{file.stem}" for file in STEPS.glob("[a-z]*.py")]
    names = ", ".join(f"cgm_pipeline.{name}" for name in ("cli", "workflow.flow", *steps))
    code = f"import sys, {names}; print(*sys.modules)"
    modules = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "typer" in modules and not modules & {"numpy", "pandas", "numba"}
