import doctest

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cgm_pipeline.glycemia import episodes
from cgm_pipeline.glycemia.columns import EPISODES
from cgm_pipeline.glycemia.episodes import KINDS, find_episodes
from cgm_pipeline.glycemia.metrics import row

from known_traces import levels, trace

GAP = np.nan


def durations(glucose, kind):
    found = find_episodes(glucose)
    return found.loc[found["kind"] == kind, "duration_min"].tolist()


@pytest.mark.parametrize("every", [1, 5, 15])
def test_each_kind_has_its_start_length_and_extreme(every):
    steps = [(100, 60), (65, 30), (50, 15), (65, 90), (100, 45), (200, 30), (300, 120), (200, 30)]
    found = find_episodes(levels(*steps, (100, 60), every=every))
    assert list(found) == EPISODES
    assert [
        (row.kind, f"{row.start:%H:%M}", row.duration_min, row.extreme_mgdl)
        for row in found.itertuples()
    ] == [
        ("low", "01:00", 135, 50),
        ("extended_low", "01:00", 135, 50),
        ("very_low", "01:30", 15, 50),
        ("high", "04:00", 180, 300),
        ("very_high", "04:30", 120, 300),
        ("extended_high", "04:30", 150, 300),
    ]
    assert set(found["ended_by"]) == {"recovery"}


@pytest.mark.parametrize(
    ("steps", "kind", "expected"),
    [
        ([(69, 14)], "low", []),
        ([(69, 15)], "low", [15]),
        ([(70, 60)], "low", []),
        ([(60, 10), (80, 5), (60, 10)], "low", []),
        ([(60, 10), (80, 5), (60, 20)], "low", [20]),
        ([(60, 20), (80, 14), (60, 1)], "low", [35]),
        ([(60, 20), (80, 15), (60, 20)], "low", [20, 20]),
        ([(60, 20), (GAP, 44), (60, 20)], "low", [84]),
        ([(60, 20), (GAP, 45), (60, 20)], "low", [20, 20]),
        ([(60, 120)], "extended_low", []),
        ([(60, 121)], "extended_low", [121]),
        ([(300, 119)], "extended_high", []),
        ([(300, 120), (200, 60), (300, 120)], "extended_high", [300]),
        ([(10.0 * 18.016, 60)], "high", []),
        ([(13.9 * 18.016, 60)], "very_high", []),
    ],
)
def test_the_edges_of_the_definition(steps, kind, expected):
    assert durations(levels((100, 30), *steps, (100, 30), every=1), kind) == expected


def test_an_episode_says_when_its_recovery_was_not_seen():
    glucose = levels((60, 20), (80, 10), (GAP, 60), (60, 20), (80, 15), (60, 20))
    assert find_episodes(glucose)["ended_by"].tolist() == ["gap", "recovery", "gap"]


def test_the_extreme_is_a_reading_although_the_grid_passes_it_by():
    glucose = trace([100, 65, 60, 41, 60, 65, 100, 100, 100, 100], start="2024-01-01 00:02:30")
    assert find_episodes(glucose, episode_grid="midnight")["extreme_mgdl"].tolist() == [41]


@pytest.mark.parametrize("day", ["2024-03-31", "2024-10-27"])
def test_an_episode_across_a_clock_change_has_its_true_length(day):
    glucose = levels((100, 30), (60, 200), (100, 30), start=day, zone="Europe/Zurich")
    found = find_episodes(glucose)
    assert durations(glucose, "low") == [200]
    assert found["start"][0] == pd.Timestamp(f"{day} 00:30", tz="Europe/Zurich")


def walked(mgdl, kind):
    """The definition, a reading at a time, for 5-minute readings. Gives (first, last) places."""
    found, start, beyond, back = [], None, 0, 0
    for place, level in enumerate([*mgdl, GAP]):
        beyond = beyond + 1 if kind.side * (level - kind.limit) > 0 else 0
        back = 0 if kind.side * (level - kind.recovered) > 0 else back + 1
        if start is None and 5 * beyond >= kind.onset_min:
            start = place - beyond + 1
        if start is not None and (back == 3 or np.isnan(level)):
            found.append((start, place - back))
            start = None
    return found


STEP = st.tuples(st.sampled_from([50, 60, 100, 200, 300]), st.sampled_from([5, 10, 15, 20, 120]))


@given(st.lists(STEP | st.just((GAP, 60)), max_size=25))
def test_episodes_are_those_of_a_plain_walk_along_the_readings(steps):
    steps = [(100, 120), *steps]
    mgdl = [level for level, minutes in steps for _ in range(minutes // 5)]
    glucose = levels(*steps)
    found = find_episodes(glucose)
    for name, kind in KINDS.items():
        own = found[found["kind"] == name]
        first = (own["start"] - glucose["time"][0]) // pd.Timedelta("5min")
        last = first + own["duration_min"] // 5 - 1
        assert list(zip(first, last, strict=True)) == walked(mgdl, kind)


@pytest.mark.parametrize("module", [episodes, row])
def test_the_examples_in_the_docstrings_hold(module):
    results = doctest.testmod(module)
    assert results.attempted and not results.failed
