"""A small glucose-only study, through the door that users take."""

import re
import shutil
import subprocess

import pandas as pd
import pytest
from pytest import approx

from cgm_pipeline import cgm_metrics, find_episodes, read_glucose
from cgm_pipeline.glycemia.columns import CGM_SUMMARY
from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS

from known_traces import levels, zigzag
from runs import run, table

pytestmark = pytest.mark.slow

# Each record is too short for a forecast, which keeps the run cheap.
SHEET = """patient,group,timezone,target_range,before_start,before_end,after_start,after_end
1,control,Europe/Zurich,,2024-01-01,2024-01-01,2024-01-02,2024-01-02
2,=<b>pump,,3.5-7.8,2024-01-01,2024-01-01,2024-01-02,2024-01-02
10,control,,,2023-01-01,2023-01-14,,
"""
PATIENTS = {
    "1": levels((100, 120), (60, 30), (100, 90), start="2024-01-01 22:00"),
    "2": levels((200, 120), (150, 120), start="2024-01-01 22:00"),
    "10": zigzag(0.125, low=110, high=130),
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    root = tmp_path_factory.mktemp("study")
    for patient, glucose in PATIENTS.items():
        (root / "data" / patient).mkdir(parents=True)
        glucose.to_csv(root / "data" / patient / "glucose.csv", index=False)
    (root / "sheet.csv").write_text(SHEET)
    run(root / "data", root, f"samples={root / 'sheet.csv'}", "display_units=mmol/L")
    return root


def test_the_tables_hold_what_the_functions_return(study):
    glucose = read_glucose(study / "data/1/glucose.csv", timezone="Europe/Zurich")
    summary = table(study, "cgm_summary")
    assert list(summary)[:15] == ["patient", *CGM_SUMMARY, "data_label"]
    row = summary.set_index("patient").loc["1", COLUMNS]
    assert row.to_dict() == approx(cgm_metrics(glucose).to_dict(), nan_ok=True)
    episodes = table(study, "episodes")
    assert episodes[["patient", "kind", "start", "duration_min"]].to_numpy().tolist() == [
        ["1", "low", "2024-01-02 00:00:00+01:00", 30],
        ["2", "high", "2024-01-01 22:00:00", 120],
    ]
    assert pd.Timestamp(episodes["start"][0]) == find_episodes(glucose)["start"][0]


def test_the_sheet_gives_periods_targets_and_groups(study):
    rows = table(study, "cgm_metrics").query("part == 'whole'").set_index(["patient", "period"])
    assert rows.loc["2", "mean_mgdl"].to_dict() == {"all": 175, "before": 200, "after": 150}
    assert rows.loc["2", "after"][["in_range_percent", "in_target_percent"]].tolist() == [100, 0]
    means = table(study, "cgm_differences").query("metric == 'mean_mgdl' and part == 'whole'")
    change = means.dropna(subset=["versus_group", "versus_period"])
    assert change[["group", "difference"]].to_numpy().tolist() == [["'=<b>pump", -50 - -10]]
    warnings = table(study, "status").set_index("patient")["warnings"]
    assert "'before', 2023-01-01 to 2023-01-14, has no readings" in warnings["10"]


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_the_profile_is_one_printed_page(study):
    text = subprocess.check_output(["pdftotext", study / "reports/2/agp.pdf", "-"], text=True)
    assert text.count("\f") == 1
    for words in ("Patient 2", "9.7 mmol/L", "3.5–7.8", "pregnancy", "Under 14 days"):
        assert words in text


def test_the_cohort_page_is_a_cgm_report_that_sorts_and_fits_a_phone(study, browser):
    def column(number):
        cells = browser.find_elements("css selector", f".sortable tbody tr > :nth-child({number})")
        return [cell.get_attribute("textContent").split()[0] for cell in cells]

    def fits():
        script = "const page = document.documentElement; return page.scrollWidth - page.clientWidth"
        return browser.execute_script(script) == 0

    browser.set_window_size(375, 800)
    browser.get((study / "reports/index.html").as_uri())
    text = browser.find_element("tag name", "body").text
    assert text.startswith("CGM report") and "=<b>pump − control" in text and fits()
    assert not re.search(r"\b(nan|None|NA|skipped|wearable)\b", text)
    patient, _, ranges = browser.find_elements("css selector", ".sortable button")[:3]
    for button, order in ((patient, "1 2 10"), (patient, "10 2 1"), (ranges, "2 1 10")):
        button.send_keys(" ")
        assert column(1) == order.split()
    browser.find_element("css selector", ".sortable a").send_keys("\n")
    assert browser.find_element("link text", "PDF to print") and fits()
    assert browser.get_log("browser") == []
