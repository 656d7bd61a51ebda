"""One number a patient, to a verdict."""

import numpy as np
import pytest
from scipy import stats

from cgm_pipeline.findings.pooling import FEWEST_PATIENTS, patients_needed, pool


def test_the_interval_is_students():
    gains = np.random.default_rng(0).normal(1, 2, 12)
    pooled, test = pool(gains, 1), stats.ttest_1samp(gains, 0)
    assert (pooled.low, pooled.high) == pytest.approx(tuple(test.confidence_interval()))
    assert (pooled.estimate, pooled.p_value) == pytest.approx((gains.mean(), test.pvalue))


@pytest.mark.parametrize(
    ("gains", "verdict"),
    [
        ([2, 3, 2, 3, 2], "yes"),
        ([2, 3, 2, 3], "cannot tell"),
        ([-0.2, 0.1, 0.2, -0.1, 0], "no"),
        ([0] * 5, "no"),
        ([0.02, 0.03, 0.02, 0.03, 0.02], "no"),
        ([-3, 4, 2, -1, 0], "cannot tell"),
        ([30], "cannot tell"),
        ([], "cannot tell"),
    ],
)
def test_verdicts(gains, verdict):
    pooled = pool(gains, 1)
    assert pooled.verdict == verdict
    assert (pooled.patients_needed is not None) == (verdict == "cannot tell")
    assert (pooled.patients_needed or 99) >= max(len(gains) + 1, FEWEST_PATIENTS)


@pytest.mark.parametrize("patients", [5, 10, 50])
@pytest.mark.parametrize("freedom", [2, 100])
def test_noise_is_seldom_called_a_gain(patients, freedom):
    studies = np.random.default_rng(patients).standard_t(freedom, (1000, patients))
    assert np.mean([pool(gains, 1).verdict == "yes" for gains in studies]) < 0.04


@pytest.mark.parametrize("spread", [2, 5])
def test_the_patients_needed_settle_four_studies_of_five(spread):
    studies = np.random.default_rng(0).normal(2, spread, (1000, patients_needed(2, spread)))
    assert 0.75 < np.mean([pool(gains, 1).verdict == "yes" for gains in studies]) < 0.88


def test_a_few_patients_who_agree_by_luck_do_not_promise_a_small_study():
    assert pool([1.0, 1.01], 1, own_error=3).patients_needed > 60
