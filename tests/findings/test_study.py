"""From the patients' tables to findings.csv, its sentences and its plots."""

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.data.twins import SharedRun
from cgm_pipeline.findings.coefficients import coefficients
from cgm_pipeline.findings.methods import PatientUse, SystemUse, methods
from cgm_pipeline.findings.questions import lead, patient_gains
from cgm_pipeline.findings.sentences import details, sentence
from cgm_pipeline.findings.study import find
from cgm_pipeline.findings.table import findings_table
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.report.findings_section import findings_answers, findings_section, learnt_section
from cgm_pipeline.report.gallery import Gallery
from cgm_pipeline.report.study_plots import forest
from cgm_pipeline.report.style import Units
from cgm_pipeline.windows.plan import Windowing
from cgm_pipeline.windows.system import TupleSystem

NO_SCORES = pd.DataFrame(columns=["patient", *PREDICTION])
GALLERY = Gallery(Units("mg/dL"))
NO_RUNS = pd.DataFrame(columns=["patient", *COMPARISON])


def skills(percents, horizon=30, **columns):
    skill = np.array(percents, float) / 100
    rows = {"skill": skill, "skill_low": skill - 0.03, "skill_high": skill + 0.03}
    names = [f"p{number}" for number in range(len(skill))]
    rows |= {"seen_in_pretraining": False, **columns}
    return pd.DataFrame({"patient": names, "horizon_min": horizon, **rows})


def runs(errors, matter=True):
    """The limits of ℓ-tuple mSGD, mSGD and SGD for each patient; NaN is unstable."""
    rows = [
        (f"p{number}", method, np.nan_to_num(error), error / 10, not np.isnan(error))
        for number, own in enumerate(errors)
        for method, error in zip(("tuple_msgd", "msgd", "sgd"), own, strict=True)
    ]
    limits = ["limit_solution_error", "limit_error_mgdl", "limit_stable"]
    table = pd.DataFrame(rows, columns=["patient", "method", *limits])
    return table.assign(decides=True, gaps_matter=matter)


def study(scores=NO_SCORES, pairs=(), comparison=NO_RUNS, shared=()):
    stacked = pd.concat(pairs) if pairs else pd.DataFrame()
    return find(patient_gains(scores, stacked, comparison), shared)


def wearable(percents, shared=()):
    (finding,) = study(pairs=[skills(percents, input="wearable")], shared=shared)
    return finding


def test_every_question_gets_a_row_and_the_primary_one_ignores_the_results():
    pairs = [skills([9] * 6, horizon, input="wearable") for horizon in (0, 15, 60)]
    pairs += [skills([-1] * 6, input="wearable"), skills([3] * 6, input="logs")]
    scores = skills([20] * 6, model="default", note="")
    table = findings_table(study(scores, pairs, runs([(1, 2, 0.5)] * 6)))
    assert list(table)[:7] == [
        "question",
        "horizon_min",
        "estimate",
        "low",
        "high",
        "patients",
        "verdict",
    ]
    assert table.fillna(-1)[["question", "horizon_min", "estimate", "verdict"]].values.tolist() == [
        ["wearable_helps_forecast", 30, -1, "no"],
        ["wearable_helps_forecast", 15, 9, "yes"],
        ["wearable_helps_forecast", 60, 9, "yes"],
        ["forecast_beats_persistence", 30, 20, "yes"],
        ["wearable_beyond_clock", 0, 9, "yes"],
        ["logs_help_forecast", 30, 3, "yes"],
        ["tuple_msgd_beats_sgd", -1, -50, "no"],
        ["tuple_msgd_beats_msgd", -1, 50, "yes"],
    ]
    assert table["primary"].tolist() == [True] + [False] * 7
    assert set(table["questions_asked"]) == {8}


def test_a_study_with_nothing_to_ask_has_an_empty_table():
    assert findings_table(study()).empty and not findings_section([], GALLERY)


def test_copies_of_one_person_cannot_make_a_finding():
    gains = [5, 5.1, 5.2, 5.3, 4.9, 1]
    chain = [SharedRun(f"p{a}", f"p{b}", 99, "", "") for a, b in ((0, 1), (2, 3), (1, 3), (3, 4))]
    assert wearable(gains).pooled.verdict == "yes"
    once = wearable(gains, chain)
    assert (once.pooled.patients, once.pooled.verdict) == (2, "cannot tell")
    assert once.pooled.estimate == pytest.approx(3.05) and "6 patients count as 2" in details(once)


def test_a_method_without_a_stable_limit_loses():
    against_sgd, against_msgd = study(
        comparison=runs([(0.9, 1, 1)] * 5 + [(np.nan, np.nan, 1)] * 3)
    )
    assert against_sgd.pooled.patients == 8 and against_sgd.pooled.verdict != "yes"
    assert against_sgd.pooled.estimate == pytest.approx((50 - 300) / 8)
    assert "One of the two methods had no stable limit in 3 of them" in details(against_sgd)
    assert "Neither method had a stable limit in 3 of them" in details(against_msgd)


def test_where_nobodys_gaps_matter_the_page_says_just_that():
    findings = study(comparison=runs([(1, 2, 3)] * 6, matter=False))
    (answer,) = findings_answers(findings)
    few = (
        "too few to matter in all 6 patients, where they moved no method's fit by more than 0.3 mg"
    )
    assert few in answer.text and "beat" not in answer.text
    assert findings_table(findings)["in_words"].str.contains(few).all()


def test_otherwise_the_page_opens_with_the_finding_on_methods():
    findings = study(comparison=runs([(1, 2, 3)] * 6, matter=np.arange(18) < 6))
    (answer,) = findings_answers(findings)
    assert answer.text.endswith(sentence(findings[0])) and "in 4 of 6 patients" in answer.text


def test_a_lead_treats_both_methods_alike():
    for pair in ((1, 4), (0, 1), (2, np.inf), (0, 0), (np.inf, np.inf)):
        assert lead(*pair) == -lead(*pair[::-1]) >= 0


def test_patients_who_cannot_be_scored_are_counted_aloud():
    assert "too short in 2 more patients" in details(wearable([1, 2, np.nan, np.nan]))
    (seen,) = study(skills([20] * 6, model="default", seen_in_pretraining=True))
    assert (seen.pooled.patients, seen.pooled.verdict) == (0, "cannot tell")
    assert "learnt from the readings of 6 patients" in findings_section([seen], GALLERY)


@pytest.mark.parametrize(
    ("gains", "words"),
    [
        ([2, 3, 2, 3, 2], "The wearable helped the 30-minute forecast: error fell by 2.4% on"),
        ([0.2, 0.3, 0.2, 0.3, 0.2], "forecast, but only slightly: error fell by 0.2%"),
        ([-2, -3, -2, -3, -2], "error rose by 2.4% on average (95% interval 1.7% to 3.1%; 5 pat"),
        ([0.3, -0.2, 0.4, 0, 0], "did not help the 30-minute forecast: error fell by 0.1% on"),
        ([0.3, -0.2, 0.4, 0, 0], "average, which is within chance (95% interval −0.2% to 0.4%"),
        ([0.02, 0.04] * 3, "fell by 0.03% on average, which is too little to count"),
        ([0] * 5, "did not help the 30-minute forecast: error did not change."),
        ([-3, 4, 2, -1, 3], "It would take about 69 patients."),
        ([8], "From only 1 patient we cannot tell whether the wearable helped"),
    ],
)
def test_the_page_opens_with_the_sentence_above_the_plot(gains, words):
    finding = wearable(gains)
    (answer,) = findings_answers([finding])
    section = findings_section([finding], GALLERY)
    assert words in answer.text == sentence(finding)
    assert f"<p>{answer.text}</p>" in section and f'id="{answer.anchor}"' in section


@pytest.mark.parametrize("patients", [1, 30, 100, 1000])
def test_a_forest_has_a_dot_for_each_patient_and_fits_a_screen(patients):
    drawing = forest(wearable(np.random.default_rng(0).standard_t(2, patients)))
    points = np.concatenate([path for shape in drawing.shapes for path in shape.paths])
    assert len(drawing.shapes[-2].paths) == patients and drawing.height < 320
    assert ((points >= 0) & (points <= (drawing.width, drawing.height))).all()


def test_a_patients_name_stays_text():
    page = findings_section(study(pairs=[skills([1], input="wearable", patient="<b>&")]), GALLERY)
    assert "&lt;b&gt;&amp;" in page and "<b>" not in page


def test_coefficients_are_in_the_units_that_were_measured():
    values = np.random.default_rng(0).normal((70, 0.002), (10, 0.001), (4000, 3, 2))
    mgdl = 100 + 0.5 * values[:, 2, 0] + 0.25 * values[:, 0, 0] - 3000 * values[:, 1, 1]
    std = values.std(axis=(0, 1))
    C = ((values - values.mean(axis=(0, 1))) / std).reshape(4000, -1)
    g, scaling = (mgdl - mgdl.mean()) / mgdl.std(), {"feature_std": std.tolist()}
    scaling["glucose_std_mgdl"] = mgdl.std()
    system = TupleSystem(C, np.isfinite(C), g, g, 2, None, ["heart_rate", "volts"], scaling)
    table = coefficients(system, 15)
    pulse = table.query("feature == 'heart_rate'")[["from_min", "to_min", "mgdl_per_unit"]]
    expected = [[15, 0, 0.75], [15, 10, 0.25], [10, 5, 0], [5, 0, 0.5]]
    assert pulse.to_numpy() == pytest.approx(np.array(expected), abs=0.01)
    page = learnt_section(table.assign(patient="a"), Gallery(Units("mmol/L")))
    assert "by 10 beats per minute in every slot, glucose was 0.42 mmol/L higher" in page
    assert "by 0.001 device units in every slot, glucose was 0.17 mmol/L lower" in page


def test_the_methods_paragraph_counts_what_was_kept_and_dropped():
    cut = Windowing(window_min=15, slots=3, sampling="mean")
    system = SystemUse(("steps",), 900, 0.8, cut, "", {"kept": 900, "no recording": 100})
    patients = [
        PatientUse(1000, 0, {"stuck sensor": 72}, system),
        PatientUse(500, 400),
        PatientUse(),
    ]
    text = methods(
        patients, [wearable([1])], Prediction(train_share=0.6), Fit(steps=5000)
    ).paragraph
    for words in (
        "1,500 glucose readings from 2 of 3 patients",
        "72 rows (stuck sensor: 72)",
        "400 had been interpolated",
        "steps in the 15 minutes before it",
        "100 readings (no recording: 100)",
        "5,000 steps",
        "first 60%",
        "We asked one question",
    ):
        assert words in text
    alone = methods([PatientUse(10)], [], Prediction(), Fit())
    assert "mSGD" not in alone.paragraph and "forecast" not in alone.paragraph
    assert len(alone.references) == 1
