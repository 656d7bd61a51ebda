"""The default run, untouched, and what can be done with its results."""

import io
import re
import shutil
import sys

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from cgm_pipeline import load_system
from cgm_pipeline.datasets.demo import PLANTED

from runs import ROOT, call, cli, snakemake, table

pytestmark = pytest.mark.slow

PATIENTS = [f"sim-00{number}" for number in range(1, 7)]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    workdir = tmp_path_factory.mktemp("demo")
    snakemake(workdir)
    return workdir


def test_every_output_is_there_and_labelled(demo):
    assert table(demo, "status")[["patient", "status"]].values.tolist() == [
        [p, "ok"] for p in PATIENTS
    ]
    for file in (demo / "reports").rglob("*.csv"):
        # The demo has one group and one sensor.
        no_rows = file.stem in ("cgm_differences", "sensor_agreement")
        assert set(pd.read_csv(file)["data_label"]) == (set() if no_rows else {"simulated"})
    for patient in PATIENTS:
        assert (
            load_system(demo / "data/processed" / patient / "system.parquet").label == "simulated"
        )
        assert (demo / "reports" / patient / "cgm_figure.png").read_bytes().startswith(b"\x89PNG")
        assert (demo / "reports" / patient / "cgm_figure.pdf").read_bytes().startswith(b"%PDF")
    assert sum(file.stat().st_size for file in (demo / "data/demo").rglob("*")) < 50e6


def test_the_results_follow_how_the_cohort_was_simulated(demo):
    fresh = table(demo, "comparison").query("missingness == 'bernoulli'")
    strap = fresh.query("patient == 'sim-001'").set_index("method")
    assert strap["solution_error"].idxmin() == "tuple_msgd"
    estimate = table(demo, "prediction").query("horizon_min == 0 and model == 'default'")
    assert estimate["skill_low"].iloc[0] > 0  # the strap's amplitude follows glucose


def test_the_planted_effects_are_found_and_fat_has_none(demo):
    found = table(demo, "findings").set_index("question")
    for question, planted in {
        "activity_changes_glucose": PLANTED.walk,
        "movement_changes_meal_rise": PLANTED.steps_after_meal,
        "carbs_change_meal_rise": PLANTED.carbs,
    }.items():
        row = found.loc[question]
        assert row["verdict"] == "yes" and row["low"] < planted < row["high"]
    assert found.loc["fat_changes_meal_rise", "verdict"] != "yes"
    assert found.loc["sleep_changes_next_day", "events"] == 6 * 13
    assert table(demo, "bouts")["steps_per_min"].between(80, 130).all()
    assert table(demo, "meals")[["protein_g", "fat_g", "steps_2h"]].notna().mean().min() > 0.7


def test_each_figure_of_the_page_is_ready_for_a_manuscript(demo):
    page, files = (
        (demo / "reports/index.html").read_text(),
        list(demo.glob("reports/figures/[!.]*")),
    )
    names = {file.stem for file in files}
    assert {file.name for file in files} == {
        f"{n}.{k}" for n in names for k in ("pdf", "png", "csv")
    }
    assert len(names) == page.count("<figure>")


def test_the_pattern_fit_is_in_both_tables_and_the_page_points_to_it(demo):
    compared = table(demo, "comparison").query("method == 'pattern'")
    assert compared.dropna(subset="solution_error")["patient"].unique().tolist() == PATIENTS
    predicted = table(demo, "prediction").query("model == 'pattern' and rmse_mgdl > 0")
    assert len(predicted) == len(table(demo, "prediction").query("model == 'em'")) > 0
    page = (demo / "reports/sim-001/index.html").read_text()
    assert "Which method won?" in page and "The pattern fit (PatternRegressor" in page


def test_the_cohorts_page_opens_with_the_findings(demo):
    found, page = table(demo, "findings"), (demo / "reports/index.html").read_text()
    skill = table(demo, "prediction").query("horizon_min == 30 and model == 'default'")["skill"]
    row = found.query("question == 'forecast_beats_persistence' and horizon_min == 30")
    assert row["estimate"].item() == pytest.approx(100 * skill.mean(), abs=1e-4)
    opening = [each.split()[-1] for each in re.findall("<dt>(.*?)</dt>", page)]
    assert opening == ["part?", "enough?", "like?", "glucose?", "won?", "forecast?", "help?"]
    assert f"We kept {table(demo, 'cgm_summary')['readings'].sum():,} glucose readings" in page
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r' id="(.*?)"', page))


def test_a_second_run_has_nothing_to_do(demo):
    assert "Nothing to be done" in snakemake(demo).text


def test_snakemakes_own_report(demo):
    snakemake(demo, "--report", demo / "report.html")
    assert "held-out scores" in (demo / "report.html").read_text().lower()


def test_lint_has_only_the_explained_exception(demo):
    """docs/development.md says why the rules name no conda environment."""
    lines = snakemake(demo, "--lint", ok=False).text.splitlines()
    assert {line.strip() for line in lines if line.strip().startswith("*")} == {
        "* Specify a conda environment or container for each rule.:"
    }


def test_predict_repeats_the_held_out_predictions(demo):
    output = cli(
        "predict", demo / "data/processed/sim-001/model.json", demo / "data/demo/sim-001"
    ).stdout
    both = pd.read_csv(demo / "reports/sim-001/held_out.csv").merge(
        predicted := pd.read_csv(io.StringIO(output)), on=["horizon_min", "time"], how="left"
    )
    assert set(both["horizon_min"]) == {0, 30, 60}
    for name in ("predicted_mgdl", "low_mgdl", "high_mgdl"):
        assert_allclose(both[f"{name}_y"], both[f"{name}_x"], atol=0.051)
    assert predicted["observed_share"].min() < 0.5 < predicted["observed_share"].max() == 1


def test_predict_refuses_data_that_lacks_the_features(demo, tmp_path):
    model = demo / "data/processed/sim-001/model.json"
    shutil.copy(demo / "data/demo/sim-001/glucose.csv", tmp_path)
    refusal = cli("predict", model, tmp_path, ok=False)
    assert "lacks the model's features" in refusal.stderr and "EcgWaveform" in refusal.stderr
    assert not refusal.stdout


def test_the_estimate_needs_no_glucose_file(demo, tmp_path):
    shutil.copytree(demo / "data/demo/sim-001/sensor_data", tmp_path / "p")
    output = cli(
        "predict", demo / "data/processed/sim-001/model.json", tmp_path / "p", "--horizon", "0"
    ).stdout
    assert pd.read_csv(io.StringIO(output))["predicted_mgdl"].std() > 5


def notebook_example(language):
    return re.search(
        rf"```{language}\n(.*?)```", (ROOT / "docs/how-to/notebook.md").read_text(), re.S
    )[1]


def test_the_notebook_example_gives_what_the_jobs_gave(demo, monkeypatch):
    monkeypatch.chdir(demo)
    exec(notebook_example("python"), names := {})
    stored = load_system("data/processed/sim-001/system.parquet")
    assert_allclose(names["system"].C, stored.C, atol=1e-12)
    assert (names["system"].mask == stored.mask).all()

    written = table(demo, "comparison").query("patient == 'sim-001'").drop(columns="patient")
    assert list(names["comparison"]) == list(written)
    errors = ["solution_error", "residual", "limit_solution_error"]
    assert_allclose(names["comparison"][errors], written[errors], rtol=1e-6, atol=1e-12)

    printed = cli("predict", "data/processed/sim-001/model.json", "data/demo/sim-001").stdout
    predicted = pd.read_csv(io.StringIO(printed))
    assert list(names["predictions"]) == list(predicted)
    assert_allclose(names["predictions"]["predicted_mgdl"], predicted["predicted_mgdl"])


def test_a_users_own_rule(tmp_path):
    (tmp_path / "Snakefile").write_text(notebook_example("snakemake"))
    command = sys.executable, "-m", "snakemake", "--cores", "4", "observed_shares"
    call(*command, "--config", "patients=sim-002", cwd=tmp_path, env={"PYTHONPATH": str(ROOT)})
    share = load_system(tmp_path / "data/processed/sim-002/system.parquet").p
    assert (tmp_path / "results/observed_shares.txt").read_text() == f"sim-002 {share:.3f}\n"
    assert not (tmp_path / "logs/fit").exists()


def test_the_pages_in_a_browser(demo, browser):
    browser.set_window_size(500, 800)
    browser.get((demo / "reports/index.html").as_uri())
    whole = 2, len(list(demo.glob("reports/figures/*.png"))) - 2
    for link, figures, drawings in ((None, *whole), ("sim-001", 9, 3), ("← Cohort", *whole)):
        if link:
            browser.find_element("link text", link).click()
        text = browser.find_element("tag name", "body").text
        assert "simulated data" in text and "not a medical device" in text
        assert not {"nan", "None", "nan%"} & set(text.split())
        widths = browser.execute_script(
            "return [...document.images].map(image => image.naturalWidth)"
        )
        assert len(widths) == figures and all(width > 900 for width in widths)
        svgs = browser.find_elements("css selector", "figure svg")
        assert sum(each.is_displayed() and each.size["width"] > 200 for each in svgs) == drawings
        assert browser.execute_script("return document.documentElement.scrollWidth <= innerWidth")
        assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
        for address in browser.execute_script("return [...document.links].map(a => a.pathname)"):
            assert (demo / address).is_file()
    assert browser.get_log("browser") == []


def test_printed_figures_say_simulated(demo):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    own = (f"sim-001/{name}" for name in ("cgm_figure", "solution_error", "agp"))
    for figure in ("cgm_figure", "comparison_by_share", "figures/glucose_around_bouts", *own):
        assert "simulated" in call("pdftotext", demo / f"reports/{figure}.pdf", "-").stdout
