"""The findings on activity, meals and sleep: their verdicts, their words and their figures."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from cgm_pipeline import InputError
from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.config import load_config
from cgm_pipeline.data.both_units import in_both_units
from cgm_pipeline.findings.catalogue import ACTIVITY, LOWS, MOVEMENT, SLEEP
from cgm_pipeline.findings.methods import PatientUse, methods
from cgm_pipeline.findings.options import Asking
from cgm_pipeline.findings.pooling import holm
from cgm_pipeline.findings.questions import patient_gains
from cgm_pipeline.findings.response_methods import ResponseUse
from cgm_pipeline.findings.sentences import details, sentence
from cgm_pipeline.findings.study import find
from cgm_pipeline.findings.table import findings_table
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.report.findings_section import moved_answers
from cgm_pipeline.report.gallery import Gallery
from cgm_pipeline.report.response_section import response_section
from cgm_pipeline.report.style import Units
from cgm_pipeline.responses.options import Exercise

SPREAD = np.array([-3, -2, -1, 1, 2, 3.0])


def rows(question, gains, moved=0.0, measure="", first=0):
    patients = [f"p{first + number}" for number in range(len(gains))]
    columns = {"gain": gains, "low": np.nan, "high": np.nan, "events": 10, "moved": moved}
    return pd.DataFrame(
        {"patient": patients, "question": question.name, "measure": measure} | columns
    )


def study(*responses, **asking):
    scores, runs = (pd.DataFrame(columns=["patient", *each]) for each in (PREDICTION, COMPARISON))
    gains = patient_gains(scores, pd.DataFrame(), runs, pd.concat(responses, ignore_index=True))
    return find(gains, asking=Asking(**asking))


@pytest.mark.parametrize(
    ("gains", "moved", "verdict", "words"),
    [
        (SPREAD - 20, 0, "yes", "lower glucose than matched rest: −20 mg/dL (95% interval −22 to"),
        (SPREAD + 20, -20, "yes", "was associated with higher glucose"),
        (SPREAD - 20, -4, "yes", "lower glucose"),
        (SPREAD - 20, -11, "cannot tell", "much the same when it is moved by whole days"),
        (6 * SPREAD - 20, -8, "cannot tell", "much the same"),
        (SPREAD - 1, 0, "no", "little or no association"),
        (6 * SPREAD - 1, 0, "cannot tell", "within chance"),
        (SPREAD[:4] - 20, 0, "cannot tell", "From only 4 patients"),
    ],
)
def test_a_yes_may_point_either_way_but_must_beat_the_moved_wearable(gains, moved, verdict, words):
    (finding,) = study(rows(ACTIVITY, gains, moved))
    assert finding.pooled.verdict == verdict and words in sentence(finding)
    assert "not on insulin or food" in details(finding)


def test_a_named_primary_question_stands_alone_and_the_others_are_corrected():
    weak = [rows(question, 3 * SPREAD + 8) for question in (ACTIVITY, LOWS, SLEEP)]
    named = findings_table(study(*weak, primary_question=SLEEP.name))
    assert named[["question", "verdict", "exploratory"]].to_numpy().tolist() == [
        [SLEEP.name, "yes", False],
        [ACTIVITY.name, "cannot tell", True],
        [LOWS.name, "cannot tell", True],
    ]
    assert named["p_adjusted"][1] == pytest.approx(2 * named["p_value"][1])
    unnamed = findings_table(study(*weak))
    assert set(unnamed["verdict"]) == {"yes"}
    assert unnamed["in_words"].str.contains("number of questions").tolist() == [False, True, True]
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])


def test_a_question_that_nobody_can_answer_is_left_off_unless_it_is_primary(tmp_path):
    asked = rows(ACTIVITY, SPREAD), rows(MOVEMENT, [np.nan] * 6), rows(LOWS, [0.0] * 6)
    assert [finding.question for finding in study(*asked)] == [ACTIVITY]
    first = moved_answers(study(*asked, primary_question=SLEEP.name))[0]
    assert "sleep" in first.text and "no patient could be scored" in first.text
    with pytest.raises(InputError, match="activity_changes_glucose"):
        load_config([], ["primary_question=activity_change_glucose"], tmp_path)


def test_slopes_for_steps_and_for_mets_are_never_averaged():
    mets, steps = rows(MOVEMENT, SPREAD - 8, measure="mets"), rows(MOVEMENT, [1, 1], 0, "steps", 5)
    (finding,) = study(mets, steps)
    assert (finding.pooled.estimate, finding.unit()) == (-8, "mg/dL per MET")
    assert "in another way in 1 more patient" in details(finding)


def test_mmol_stands_beside_mgdl_in_tables_sentences_and_figures(tmp_path):
    findings = study(rows(ACTIVITY, SPREAD - 18.016), rows(LOWS, SPREAD), display_units="mmol/L")
    table = findings_table(findings)
    assert table["estimate_mmol"].tolist() == pytest.approx([-1, np.nan], nan_ok=True)
    assert table["unit"][0] == "mg/dL" and "−1.0 mmol/L" in table["in_words"][0]
    long = pd.DataFrame({"metric": ["sd_mgdl", "cv"], "median": 18.016, "a_mgdl_min": 36.032})
    both = in_both_units(long, "mmol/L")[["metric", "median", "a_mmol_min"]].to_numpy().tolist()
    assert both == [["sd_mgdl", 18.016, 2], ["sd_mmol", 1, 2], ["cv", 18.016, 2]]

    gallery = Gallery(Units("mmol/L"), "simulated")
    assert "figures/activity_changes_glucose.pdf" in response_section(findings, {}, gallery)
    gallery.write(tmp_path)
    numbers = pd.read_csv(tmp_path / f"{ACTIVITY.name}.csv").set_index("row")
    assert numbers.loc["mean", "estimate_mmol"] == pytest.approx(-1)
    assert (tmp_path / f"{ACTIVITY.name}.pdf").read_bytes().startswith(b"%PDF")
    assert (213, 94, 0) in {
        c for _, c in Image.open(tmp_path / f"{ACTIVITY.name}.png").getcolors(9999)
    }


def test_the_methods_name_the_rules_and_every_setting_that_moved_data():
    zone = {"timezone": "UTC"}
    patients = [
        PatientUse(9, name="a", corrections=zone | {"offset": "1h"}),
        PatientUse(9, corrections=zone),
    ]
    use = ResponseUse(Exercise(bout_mets=4), {"mets"}, {"a": "mets_x10"}, has_meals=True)
    text = methods(patients, study(rows(ACTIVITY, SPREAD)), Prediction(), Fit(), "", use).paragraph
    for words in (
        "offset = 1h (for a); timezone = UTC.",
        "at 4 METs",
        "times ten",
        "negative control",
    ):
        assert words in text
