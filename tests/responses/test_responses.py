"""Bouts, meals and sleep of one simulated patient, where the right answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.stream import Series
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.responses.movement import unit_of_activity
from cgm_pipeline.responses.options import Exercise
from cgm_pipeline.responses.patient import responses_of

START = pd.Timestamp("2024-03-25").value // 1000
MINUTES = np.arange(12 * 1440)
TIMES = START + MINUTES * MINUTE
WALKS = np.array([0, 1, 5, 9]) * 1440 + 900  # each lasts 45 minutes
WALKING = np.isin(MINUTES, WALKS[:, None] + np.arange(45))
DAILY = 120 + 30 * np.sin(2 * np.pi * MINUTES / 1440)
FALL = sum(np.interp(MINUTES, [at, at + 45, at + 100], [0, 36, 0]) for at in WALKS)


def person(mgdl, times=TIMES, **tables):
    readings = {"time": times, "glucose_mgdl": mgdl, "censored": False, "interpolated": False}
    return PatientData("p", readings=pd.DataFrame(readings)[::5], **tables)


def series(name, values, times=TIMES):
    return {name: Series.of_samples(name, "watch", [], times, np.asarray(values, float))}


def estimates(patient, **settings):
    return responses_of(patient, Exercise(**settings)).estimates.set_index("question")


WORN = {
    "steps": {"series": series("steps", 100 * WALKING)},
    "quarter hours": {"series": series("steps", 1500 * WALKING[::15], TIMES[::15])},
    "no zeros": {
        "series": series(
            "steps", (100 * WALKING + 1)[kept := WALKING | (MINUTES % 97 == 0)], TIMES[kept]
        )
    },
    "mets": {"series": series("activity", 1.1 + 3 * WALKING)},
    "mets times ten": {"series": series("activity", 10 + 30 * WALKING)},
    "workouts": {"workouts": pd.DataFrame({"time": TIMES[WALKS], "end": TIMES[WALKS + 45]})},
}


@pytest.mark.parametrize("worn", WORN)
def test_a_bout_is_compared_with_rest_at_the_same_time_of_day(worn):
    found = responses_of(person(DAILY - FALL, **WORN[worn]), Exercise())
    assert found.bouts["start"].tolist() == TIMES[WALKS].tolist()
    assert set(found.bouts["duration_min"]) == {45} and found.bouts["low_followed"].all()
    change, lows = found.estimates.to_dict("records")
    assert (change["gain"], lows["gain"]) == pytest.approx((-36, 100))
    assert change["moved"] > -12
    at_end = found.curves.query("minute == 45").set_index("line")["change_mgdl"]
    assert at_end["bout"] - at_end["rest"] == pytest.approx(-36)


def test_rest_keeps_the_time_of_day_across_a_clock_change():
    times = Clock("Europe/London").place(TIMES, 0, Notes())
    real = times > 0
    worn = series("steps", (100 * WALKING)[real], times[real])
    patient = person(DAILY[real], times[real], series=worn, clock=Clock("Europe/London"))
    bouts = responses_of(patient, Exercise()).bouts
    assert bouts["rest_start_mgdl"].tolist() == pytest.approx(bouts["start_mgdl"].tolist())


def test_the_thresholds_are_settings_and_counts_define_no_bout():
    patient = person(DAILY, **WORN["steps"])
    for settings in ({"bout_steps_per_min": 101}, {"shortest_bout_min": 50}):
        assert responses_of(patient, Exercise(**settings)).bouts.empty
    assert estimates(person(DAILY, series=series("activity", 900 * WALKING))).empty
    assert estimates(person(DAILY, **WORN["mets"]), activity_unit="other").empty


def test_a_bout_says_why_it_has_no_match_and_an_unworn_watch_is_not_rest():
    mgdl = DAILY - 50 * (MINUTES // 1440 == 1) + 60 * (MINUTES // 1440 == 5)
    patient = person(mgdl, **WORN["steps"])
    patient = replace(patient, readings=patient.readings.drop(range(900, 1000, 5)))
    why = responses_of(patient, Exercise()).bouts["unmatched_because"].tolist()
    assert why == ["it lacks readings", "glucose was low at its start", "no rest was like it", ""]
    on = np.isin(MINUTES // 1440, WALKS // 1440)
    unworn = person(DAILY, series=series("steps", 100 * WALKING[on], TIMES[on]))
    assert not responses_of(unworn, Exercise()).bouts["matched_rests"].any()


def test_levels_and_counts_are_not_taken_for_mets():
    rng = np.random.default_rng(0)
    for values in (rng.choice(4, 500, p=[0.7, 0.1, 0.1, 0.1]) + 1, rng.exponential(20, 500)):
        assert unit_of_activity(values) == "other"


def test_a_meals_rise_is_split_among_its_nutrients_and_the_steps_after_it():
    rng = np.random.default_rng(0)
    starts = (np.arange(12)[:, None] * 1440 + [480, 780, 1140]).ravel()
    carbs, protein, fat, pace = rng.uniform(10, 50, (4, starts.size)).round()
    mgdl, steps = np.full(MINUTES.size, 100.0), np.zeros(MINUTES.size)
    for at, rise, own in zip(
        starts, 30 + 0.5 * carbs - 0.2 * protein - 0.24 * pace, pace, strict=True
    ):
        mgdl += np.interp(MINUTES, [at, at + 60, at + 120], [0, 2 * rise, 0])
        steps[at : at + 120] = own
    # The first meal has a snack an hour later, so neither counts.
    logged = {"time": np.append(TIMES[starts], TIMES[540]), "amount": np.append(carbs, 99)}
    patient = person(
        mgdl,
        series=series("steps", steps),
        entries=pd.DataFrame(logged).assign(kind="carbs"),
        named_meals=pd.DataFrame({"time": TIMES[starts], "protein_g": protein, "fat_g": fat}),
    )
    found = responses_of(patient, Exercise())
    assert found.meals["in_findings"].tolist() == [False, False] + [True] * 35
    assert found.meals["steps_2h"].iloc[2:].tolist() == (120 * pace[1:]).tolist()
    rows = found.estimates.query("question.str.contains('meal')")
    assert ((rows["low"] < [-2, 5, -2, 0]) & (rows["high"] > [-2, 5, -2, 0])).all()
    assert (rows["high"] - rows["low"] < 2).all()
    peaks = found.curves.query("minute == 60").set_index("line")["change_mgdl"]
    assert peaks["active"] < peaks["still"]


def test_sleep_is_related_to_the_day_that_follows_it():
    hours = np.random.default_rng(0).integers(5, 10, 12)
    high = (MINUTES % 1440 >= 600) & (600 + 60 * (10 - hours[MINUTES // 1440]) > MINUTES % 1440)
    ends = START + np.arange(12) * DAY + 7 * HOUR
    nights = {"time": ends - 10 * HOUR, "end": ends, "is_main": True, "asleep_min": 60.0 * hours}
    row = estimates(person(100 + 100 * high, sleep=pd.DataFrame(nights))).iloc[0]
    assert row["gain"] == pytest.approx(100 / 16) and abs(row["moved"]) < 3
    same = pd.DataFrame(nights).assign(asleep_min=np.nan)  # the time in bed never varies
    assert estimates(person(100 + 100 * high, sleep=same))["gain"].isna().all()
