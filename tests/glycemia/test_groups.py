import numpy as np
import pandas as pd
import pytest
from pytest import approx

from cgm_pipeline.glycemia.groups import differences, period_names, quartiles
from cgm_pipeline.glycemia.metrics.catalogue import COMPARED


def cohort(**cells):
    """Keys are group_period. A value has a row per patient, for all metrics or a column each."""
    tables = []
    for key, values in cells.items():
        group, period = key.split("_")
        values = np.broadcast_to(
            np.reshape(values, (len(values), -1)), (len(values), len(COMPARED))
        )
        patients = [f"{group}{number}" for number in range(len(values))]
        labels = {"patient": patients, "group": group, "period": period, "part": "whole"}
        tables.append(pd.DataFrame(values, columns=COMPARED).assign(**labels, readings=1))
    return pd.concat(tables, ignore_index=True)


def of_the_mean(table, *keys):
    return table.query("metric == 'mean_mgdl' and part == 'whole'").set_index(list(keys))


def test_quartiles_are_over_the_patients_who_have_a_value():
    metrics = cohort(a_all=[1, 2, 3, 4, 50, np.nan], b_all=[10, 20])
    rows = of_the_mean(quartiles(metrics), "group")[["patients", "median", "q1", "q3"]]
    assert rows.loc["a"].tolist() == [5, 3, 2, 4]
    assert rows.loc["b"].tolist() == [2, 15, 12.5, 17.5]
    assert rows.loc["all patients", "patients"] == 7


def test_periods_are_compared_within_patients_and_groups_by_their_changes():
    level = np.array([100, 130, 160, 190, 220, 250.0])
    metrics = cohort(a_before=level, a_after=level[:5] - 1, b_before=level, b_after=level - 10)
    rows = of_the_mean(differences(metrics), "group", "versus_group", "period", "versus_period")
    rows = rows[["patients", "difference", "low", "high"]]
    assert rows.loc["a", "", "after", "before"].tolist() == [5, -1, -1, -1]
    assert rows.loc["b", "a", "after", "before"].tolist() == [6, -9, -9, -9]
    _, difference, low, high = rows.loc["b", "a", "before", ""]
    assert difference == 0 and low < -50 and high > 50


def test_too_few_patients_get_a_difference_without_an_interval():
    row = of_the_mean(differences(cohort(a_all=[1, 3], b_all=[5, 6, 7])), "group").loc["b"]
    assert row["difference"] == 4 and np.isnan(row["low"])
    assert row["note"] == "an interval needs 3 patients"


def test_the_interval_is_that_of_resampling_patients_one_by_one():
    rng = np.random.default_rng(0)
    a, b = rng.normal(150, 30, 40), rng.normal(130, 20, 31)
    row = of_the_mean(differences(cohort(a_all=a, b_all=b)), "group").loc["b"]
    medians = [np.median(rng.choice(side, (20_000, side.size)), axis=1) for side in (a, b)]
    plain = np.percentile(medians[1] - medians[0], [2.5, 97.5])
    assert [row["low"], row["high"]] == approx(plain, abs=1.5)


@pytest.mark.parametrize("patients", [5, 20])
def test_intervals_seldom_find_a_difference_in_noise(patients):
    rng, found = np.random.default_rng(1), []
    for _ in range(2):
        keys = ("a_before", "a_after", "b_before", "b_after")
        noise = {key: rng.lognormal(size=(patients, len(COMPARED))) for key in keys}
        found.append(differences(cohort(**noise)).dropna(subset="low"))
    rows = pd.concat(found)
    assert 0.01 < ((rows["low"] > 0) | (rows["high"] < 0)).mean() < 0.08


def test_a_patient_who_missed_the_baseline_does_not_reverse_the_periods():
    assert period_names(cohort(a_late=[1], b_early=[1], b_late=[1])) == ["early", "late"]


def test_a_cohort_without_glucose_has_empty_tables():
    nobody = pd.DataFrame().reindex(columns=cohort(a_all=[1]).columns)
    assert quartiles(nobody).empty and differences(nobody).empty


def test_the_control_group_is_the_one_subtracted():
    rows = of_the_mean(
        differences(cohort(Active_all=[5], Placebo_all=[3])), "group", "versus_group"
    )
    assert rows["difference"].to_dict() == {("Active", "Placebo"): 2}
