import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from benchmarks.lows import measure
from cgm_pipeline.data.units import MINUTE, SECOND
from cgm_pipeline.glycemia.episodes import find_episodes
from cgm_pipeline.prediction.evaluation import simulated
from cgm_pipeline.prediction.models.lows import (
    Watch,
    chosen_rows,
    judge_warnings,
    set_threshold,
    trend_score,
    warning_horizon,
    warns,
)


def by_hand(warned_at):
    """Lows from reading 20 (an episode), at 40 (too short) and from 60 (an episode)."""
    mgdl = np.full(80, 100.0)
    mgdl[[20, 21, 22, 23, 40, 60, 61, 62]] = 60
    score = np.where(np.isin(np.arange(80), warned_at), 0.0, 200.0)
    return Watch.scored(np.arange(80) * 5 * MINUTE, mgdl, score)


@pytest.mark.parametrize(
    ("warned_at", "leads", "false"),
    [
        ([14, 19, 58], [30, 10], 0),
        ([13], [], 1),  # 35 minutes early
        ([20, 22, 24, 25], [], 0),  # low, or not yet recovered
        ([26], [], 1),
        ([38], [], 1),  # before a dip that is no episode
        ([0, 1, 5], [], 1),
        (range(13), [], 3),
    ],
)
def test_warnings_by_hand(warned_at, leads, false):
    watch = by_hand(warned_at)
    assert (watch.onsets // (5 * MINUTE)).tolist() == [20, 60]
    assert watch.leads_min(100).tolist() == leads
    assert watch.false_alarms(100) == false


def rough_person(seed, days, minutes=5):
    """With many lows, uneven stamps and gaps."""
    rng = np.random.default_rng(seed)
    count = days * 1440 // minutes
    steps = rng.choice([1, 2, 12], count, p=[0.96, 0.03, 0.01]) * minutes * MINUTE
    times = np.cumsum(steps) + rng.integers(-9, 9, count) * SECOND
    return times, np.maximum(100 + 30 * simulated.drift((count,), 0.95, rng), 40)


@given(st.integers(0, 999), st.sampled_from([5, 15]), st.floats(0.3, 1))
def test_later_readings_change_no_warning(seed, minutes, share):
    times, mgdl = rough_person(seed, 1, minutes)
    cut = int(share * len(times))
    whole, early = (
        warns(times[:stop], mgdl[:stop], trend_score(times[:stop], mgdl[:stop]), 500)
        for stop in (None, cut)
    )
    assert_array_equal(early, whole[:cut])


def test_events_are_the_low_episodes_and_start_at_a_low_reading():
    times, mgdl = rough_person(0, 20)
    episodes = find_episodes(pd.DataFrame({"time": times, "glucose_mgdl": mgdl}))
    onsets = Watch.of(times, mgdl, mgdl).onsets
    assert len(onsets) == (episodes["kind"] == "low").sum() > 20
    assert (mgdl[times.searchsorted(onsets)] < 70).all()


def test_the_threshold_is_the_highest_that_keeps_to_the_rate():
    people = [Watch.of(*person, person[1]) for person in (rough_person(1, 9), rough_person(2, 5))]
    threshold, allowed = set_threshold(people, 1.5), 1.5 * sum(watch.days for watch in people)
    higher = min(watch.score[watch.score > threshold].min() for watch in people)
    at, above = (sum(w.false_alarms(level) for w in people) for level in (threshold, higher))
    assert at <= allowed < above


def test_thresholds_ignore_the_test_period_and_foresight_beats_the_rules():
    times, mgdl = rough_person(3, 20)
    foresight = pd.Series(mgdl[::-1]).rolling(7, min_periods=1).min().to_numpy()[::-1]
    table = chosen_rows(judge_warnings(times, mgdl, foresight, times[4000], 6)).set_index("method")
    later = np.where(np.arange(len(mgdl)) < 4000, 0, 25)
    moved = chosen_rows(judge_warnings(times, mgdl + later, foresight + later, times[4000], 6))
    assert_array_equal(moved["threshold_mgdl"], table["threshold_mgdl"])
    assert table.caught_15_min["default"] > table.caught_15_min[["trend", "current"]].max()
    assert table.days["default"] < (times[-1] - times[4000]) / (1440 * MINUTE)


def test_the_trend_runs_on_for_15_minutes_but_not_across_a_gap():
    times, mgdl = np.array([0, 5, 10, 15, 90]) * MINUTE, np.array([130.0, 128, 120, 115, 80])
    assert trend_score(times, mgdl)[[0, 3, 4]].tolist() == [130, 100, 80]


def test_the_forecast_nearest_half_an_hour_warns():
    assert [warning_horizon(h) for h in ([0, 30, 60], [0, 120, 45], [0])] == [30, 45, None]


def test_most_real_lows_are_caught_at_about_one_false_alarm_a_day(shared):
    default = measure(shared / "data/t1d-uom").loc["default"]
    assert default.caught / default.events >= 0.8 and default.false_alarms / default.days <= 1.2
