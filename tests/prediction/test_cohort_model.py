import weakref
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline.data.twins import shared_runs
from cgm_pipeline.data.units import DAY
from cgm_pipeline.prediction.evaluation.evaluate import evaluate, low_warning
from cgm_pipeline.prediction.inputs.examples import Signals, make_examples
from cgm_pipeline.prediction.models import cohort as cohort_module
from cgm_pipeline.prediction.models.cohort import common_layout, fit_cohort
from cgm_pipeline.prediction.models.lows import warns
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage.weights import shipped_network
from cgm_pipeline.windows.plan import Recipe

from people import eater, glucose_frame

SETTINGS = Prediction(horizons_min=[30])


@pytest.fixture(autouse=True)
def without_rivals(monkeypatch):
    monkeypatch.setattr("cgm_pipeline.prediction.models.candidates.FORECAST", ("persistence",))
    monkeypatch.setattr("cgm_pipeline.prediction.evaluation.evaluate.HIDDEN_SHARES", ())


def cohort_of(people, **options):
    shared = shared_runs({name: glucose_frame(signals) for name, signals in people.items()})
    return fit_cohort(
        list(people), people.__getitem__, SETTINGS, shipped_network(), shared, **options
    )


def forecasts(people, patient):
    """The forecast, its interval and the warning, at each of the patient's readings."""
    signals, cohort = people[patient], cohort_of(people).for_patient(patient)
    result, models = evaluate(signals, SETTINGS, Recipe(), cohort, patient)
    layout, predictor = models[30]
    assert predictor.uses_logs
    rows = make_examples(signals, layout)
    predicted = predictor.predict(rows)
    threshold = low_warning(result.lows, [30], cohort).threshold_mgdl
    warned = warns(signals.times, signals.mgdl, predicted, threshold)
    return np.column_stack([predicted, *predictor.interval(rows, predicted), warned])


def changed_after(signals, share):
    cut = signals.times[round(share * len(signals.times))]
    events = signals.events
    later = events["time"] >= cut
    events = events.assign(amount=events["amount"].mask(later, 200.0), time=events["time"] + later)
    mgdl = np.where(signals.times >= cut, (320 - signals.mgdl).clip(40), signals.mgdl)
    return replace(signals, mgdl=mgdl, events=events)


def test_later_readings_logs_and_other_test_periods_change_no_earlier_forecast():
    people = {"a": eater(8), "b": eater(3, seed=1), "c": eater(3, seed=2)}
    changed = {name: changed_after(signals, 0.7) for name, signals in people.items()}
    changed["a"] = changed_after(people["a"], 0.8)
    before, after = forecasts(people, "a"), forecasts(changed, "a")
    cut = round(0.8 * len(before))
    assert_array_equal(after[:cut], before[:cut])
    assert np.abs(after[cut:] - before[cut:]).mean() > 10
    others_past = people | {"b": changed_after(people["b"], 0.3)}
    assert np.abs(forecasts(others_past, "a") - before).max() > 1


def test_the_dates_of_other_patients_tell_the_model_nothing():
    people = {"a": eater(8), "b": eater(3, seed=1), "c": eater(3, seed=2)}
    next_year = replace(people["b"], times=people["b"].times + 365 * DAY)
    assert_array_equal(forecasts(people | {"b": next_year}, "a"), forecasts(people, "a"))


def test_patients_who_share_readings_are_never_on_both_sides():
    a = eater(8)
    end_of_a = Signals(a.times[-800:] + 90 * DAY, a.mgdl[-800:])
    people = {"copy": end_of_a, "a": a, "b": eater(3, seed=1), "c": eater(3, seed=2)}
    cohort = cohort_of(people)
    assert cohort.for_patient("b")[30].patients == ["copy", "b", "c"]
    assert cohort.for_patient("a")[30].patients == ["b", "c"]
    assert cohort.for_patient("copy")[30].patients == ["b", "c"]
    assert not cohort_of({"a": a, "copy": end_of_a}).horizons


def test_rows_and_patients_in_memory_are_bounded(monkeypatch):
    monkeypatch.setattr(cohort_module, "MOST_ROWS", 1200)
    fitted, alive, adapt = [], weakref.WeakValueDictionary(), cohort_module.adapt

    def counting(start, rows):
        fitted.append(len(rows))
        return adapt(start, rows)

    def load(patient):
        assert len(alive) <= 1
        alive[patient] = signals = eater(1.5, seed=int(patient))
        return signals

    monkeypatch.setattr(cohort_module, "adapt", counting)
    cohort = fit_cohort(list(map(str, range(30))), load, SETTINGS, shipped_network())
    assert max(fitted) == fitted[-1] == 1200 and len(cohort.horizons[30].patients) == 30


def test_sensors_of_5_and_15_minutes_share_a_model():
    def slow(signals):
        return Signals(signals.times[::3], signals.mgdl[::3])

    people = {"a": eater(5), "b": slow(eater(12, 1)), "c": eater(5, 2), "d": slow(eater(12, 3))}
    predictor = cohort_of(people).horizons[30].predictor
    for stranger in (eater(8, seed=4), slow(eater(8, seed=4))):
        rows = make_examples(stranger, common_layout(30))[:-6]
        predicted = predictor.predict(rows)
        low, high = predictor.interval(rows, predicted)
        assert np.std(predicted - rows.target) < 0.95 * np.std(rows.anchor - rows.target)
        assert 0.83 < np.mean((low <= rows.target) & (rows.target <= high)) < 0.97


def test_a_cohort_of_mixed_clocks_ignores_the_time_of_day():
    people = {"a": eater(3), "b": eater(3, seed=1)}
    predictor = cohort_of(people, use_clock=False).horizons[30].predictor
    rows = make_examples(eater(1, seed=2), common_layout(30))
    shifted = replace(rows, minute=rows.minute + 400)
    predicted = predictor.predict(rows)
    assert_allclose(predictor.predict(shifted), predicted)
    assert_allclose(predictor.interval(shifted, predicted), predictor.interval(rows, predicted))


def test_a_patient_of_a_few_readings_gets_a_model_but_no_score():
    cohort = cohort_of({"a": eater(3), "b": eater(3, seed=1)}).horizons
    result, models = evaluate(eater(0.05, seed=2), SETTINGS, Recipe(), cohort, "new")
    assert result.scores.empty and models[30][1] is cohort[30].predictor
    assert low_warning(result.lows, [30], cohort).threshold_mgdl == cohort[30].low_threshold_mgdl
