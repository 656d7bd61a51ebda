"""The quick, seeded version of the experiment in evaluation/false_alarms.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.verdicts import paper_masks
from cgm_pipeline.comparison.assumptions import check_assumptions, check_mask, trusted_share
from cgm_pipeline.comparison.verdict import confidence_verdict
from cgm_pipeline.datasets.paper import read_paper
from cgm_pipeline.prediction.evaluation import false_alarms, simulated
from cgm_pipeline.prediction.evaluation.skill import measure_skill
from cgm_pipeline.report.experiment_figures import false_alarm_rates
from cgm_pipeline.windows.build import paper_system


def nulls_and_planted(answers):
    table = false_alarms.tally(answers)
    return table[table["data"] != "planted"], table[table["data"] == "planted"]


def test_mask_checks_pass_the_nulls_and_find_a_planted_fault():
    nulls, planted = nulls_and_planted(false_alarms.simulated_masks(45, np.random.default_rng(0)))
    assert len(nulls) == 12 and nulls["fired"].sum() <= 1
    assert (planted["rate"] > 0.6).all()


def test_only_a_planted_wearable_adds_to_the_clock():
    rng = np.random.default_rng(0)
    people = [simulated.glucose(4, rng) for _ in range(42)]
    nulls, planted = nulls_and_planted(false_alarms.judge_estimates(people, rng))
    assert len(nulls) == 4 and nulls["fired"].sum() <= nulls["allowed"] @ nulls["trials"]
    assert (planted["rate"] > 0.9).all()


def test_the_whole_experiment_on_one_person(monkeypatch):
    monkeypatch.setattr(false_alarms, "DAYS", (10,))
    monkeypatch.setattr(false_alarms, "QUICK_TRIALS", 6)
    monkeypatch.setattr(false_alarms, "FITTED_TRIALS", 1)
    study = false_alarms.run(1, 0, 1)
    fired = study.table.pivot(index="verdict", columns="data", values="fired")
    assert len(fired) == len(study.claims) == 8
    assert (fired.pop("planted") > 0).sum() >= 6
    assert fired.to_numpy().sum() <= 1  # 40 of the trials may each fire once in 40 times
    assert len(false_alarm_rates(study.table, "").axes[1].patches) == 8


def test_the_papers_mask_is_broken_and_its_rolled_copies_are_not(shared):
    system = paper_system(read_paper(shared / "data/paper-system"))
    assert [check.holds for check in check_assumptions(system)] == [True, False, False]
    rolled = false_alarms.tally(paper_masks(shared / "data/paper-system", np.random.default_rng(0)))
    assert (rolled["rate"] <= 0.01).all()


def test_of_a_few_long_stretches_we_cannot_tell():
    observed = np.arange(400)[:, None] < [200, 300]
    values = np.linspace(0, 1, 800).reshape(400, 2, 1)
    assert [check.holds for check in check_mask(values, observed, ["a"])] == [None] * 3


@pytest.mark.parametrize("memory", [0, 0.9, 0.99])
def test_the_interval_of_a_skill_holds_the_truth(memory):
    """The baseline's error is the model's plus as much again, so the skill is 1 − √½."""
    own, extra = simulated.drift((1000, 300, 2), memory, np.random.default_rng(0)).T
    skills = [measure_skill(error, error + more) for error, more in zip(own, extra, strict=True)]
    held = np.mean([skill.skill_low < 1 - 0.5**0.5 < skill.skill_high for skill in skills])
    assert 0.9 < held < 0.995


def test_a_lucky_offset_is_no_skill():
    """Glucose ran high in the test period, and a drifting wearable happened to as well."""
    baseline_error = 30 + 10 * np.random.default_rng(0).normal(size=2000)
    skill = measure_skill(baseline_error - 10, baseline_error)
    assert skill.skill > 0.25 and not skill.can_tell and not skill.beats


def test_equal_perfect_and_diverged_models():
    error = np.random.default_rng(0).normal(size=500)
    assert not measure_skill(error * (1 - 1e-15), error).beats
    assert_allclose(measure_skill(0 * error, error).skill_low, 1, atol=1e-6)
    assert not measure_skill(error, 0 * error).beats
    assert not measure_skill(np.nan * error, error).can_tell


def test_a_quiet_strap_that_sees_no_heartbeat_is_called_out():
    confidence, kept = np.array([[0, 49, 50, np.nan, 100]]), np.array([[1, 1, 1, 1, 0]], bool)
    assert (
        "in only 25.0% of the kept tuples" in confidence_verdict(trusted_share(confidence, kept))[0]
    )
    assert confidence_verdict(trusted_share(confidence + 50, kept)) == []
    assert confidence_verdict(trusted_share(None, kept)) == []
