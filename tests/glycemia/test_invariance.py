"""The same glucose gives the same figures, whatever the accidents of its export."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from cgm_pipeline import cgm_metrics, find_episodes, read_glucose
from cgm_pipeline.glycemia.breakdown import breakdown
from cgm_pipeline.glycemia.columns import EPISODE_COUNTS
from cgm_pipeline.glycemia.episodes import episodes_of
from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.profiles import day_by_hour, hourly_medians, percentile_profile
from cgm_pipeline.glycemia.trace import Trace

from known_traces import levels, trace, wandering, zigzag

SEEDS = pytest.mark.parametrize("seed", range(5))
SHARES = [f"{name}_percent" for name in ("very_low", "low", "in_range", "high", "very_high")]
LEVELS = ["mean_mgdl", "sd_mgdl", "median_mgdl", "gmi_percent", "hbgi", "grade", "j_index"]
# iglu defines these by calendar days, or on a grid from midnight. The share by which each may move:
BY_THE_CLOCK = {
    **dict.fromkeys(["modd_mgdl", "conga24_mgdl", "sd_between_days_mgdl"], 0.01),
    **dict.fromkeys(["mage_mgdl", "sd_rate_mgdl_per_min"], 0.05),
    **dict.fromkeys(["sd_within_days_mgdl", "adrr"], 0.15),
    "gvp_percent": 0.3,  # a grid between the readings smooths their noise
}


def moved(glucose, minutes):
    return glucose.assign(time=glucose["time"] + pd.Timedelta(minutes=minutes))


def assert_alike(found, expected, points, share):
    assert found[SHARES].tolist() == approx(expected[SHARES].tolist(), abs=points)
    assert found[LEVELS].tolist() == approx(expected[LEVELS].tolist(), rel=share)
    assert found["wear_percent"] == approx(expected["wear_percent"], abs=2)
    assert found["sufficient"] == expected["sufficient"]


@SEEDS
@pytest.mark.parametrize("every", [5, 15])
def test_shifting_all_times_changes_only_what_is_defined_by_the_clock(seed, every):
    glucose, minutes = wandering(seed, every=every), np.random.default_rng(seed).integers(1, 1440)
    before, after = cgm_metrics(glucose), cgm_metrics(moved(glucose, minutes))
    assert before["low_episodes"] and before["high_episodes"]
    assert after.drop(list(BY_THE_CLOCK)).equals(before.drop(list(BY_THE_CLOCK)))
    for column, share in BY_THE_CLOCK.items():
        assert after[column] == approx(before[column], rel=share), column
    starts = find_episodes(moved(glucose, minutes))["start"] - find_episodes(glucose)["start"]
    assert (starts == pd.Timedelta(minutes=minutes)).all()


@SEEDS
def test_thinning_half_of_a_record_to_15_minutes_does_not_move_its_weight(seed):
    glucose = wandering(seed)
    first_half = glucose.index < glucose.index.max() / 2
    glucose.loc[first_half, "glucose_mgdl"] += 50
    thinned = glucose[~first_half | (glucose.index % 3 == 0)]
    found, expected = cgm_metrics(thinned), cgm_metrics(glucose)
    assert_alike(found, expected, points=1, share=0.02)
    assert found[EPISODE_COUNTS].tolist() == approx(expected[EPISODE_COUNTS].tolist(), 0.1, 2)
    assert thinned["glucose_mgdl"].mean() != approx(expected["mean_mgdl"], rel=0.02)


@SEEDS
@pytest.mark.parametrize("minutes", [0.1, 1, 2.5, 3])
def test_a_second_copy_of_the_high_days_adds_no_weight(seed, minutes):
    glucose = wandering(seed)
    glucose.loc[:1500, "glucose_mgdl"] += 50
    both = pd.concat([glucose, moved(glucose.loc[:1500], minutes)])
    assert_alike(cgm_metrics(both), cgm_metrics(glucose), points=0.5, share=0.01)


def as_file(glucose, path):
    glucose.to_csv(path, index=False)
    return path


@SEEDS
def test_a_file_in_any_order_or_with_a_second_uploaders_copy_gives_the_same_row(seed, tmp_path):
    glucose, rng = wandering(seed, days=4), np.random.default_rng(seed)
    expected = cgm_metrics(read_glucose(as_file(glucose, tmp_path / "plain.csv")))
    shuffled = as_file(glucose.sample(frac=1, random_state=seed), tmp_path / "shuffled.csv")
    assert cgm_metrics(read_glucose(shuffled)).equals(expected)
    copy = moved(glucose[200:800], int(rng.integers(1, 3)))
    both = as_file(pd.concat([glucose, copy]).sort_values("time"), tmp_path / "both.csv")
    assert_alike(cgm_metrics(read_glucose(both)), expected, points=0.2, share=0.005)


def test_every_table_and_profile_weighs_time():
    slow, quick = levels((100, 2880), every=15), levels((200, 2880), start="2024-01-03")
    whole = Trace.of(pd.concat([slow, quick]))
    settings = Glycemia(periods={"middle": ["2024-01-02", "2024-01-03"]})
    rows = breakdown(whole, episodes_of(whole), settings).query("part != 'day'")
    assert len(rows) == 6
    assert rows[["mean_mgdl", "in_range_percent", "wear_percent"]].to_numpy() == approx(
        np.tile([150, 50, 100], (6, 1))
    )
    assert percentile_profile(whole).loc[12.0, [25, 75]].tolist() == [100, 200]
    third = Trace.of(pd.concat([slow, quick[:288]]))  # most rows are high, and most time is not
    assert (hourly_medians(third) == 100).all()
    assert (percentile_profile(third)[50] == 100).all()


def test_scans_share_the_weight_of_their_quarter_hour():
    scans = trace([300] * 3, every=1, start="2024-01-01 06:12")
    whole = Trace.of(pd.concat([levels((100, 1440), every=15), scans]))
    assert whole.weights.sum() == 1440
    assert day_by_hour(whole).iloc[0, 6] == approx(100 + 200 * 3 / 60)


@SEEDS
def test_lost_readings_are_lost_wear_and_not_a_slower_sensor(seed):
    glucose = zigzag(14).sample(frac=0.5, random_state=seed)
    row = cgm_metrics(glucose)
    assert (row["cadence_min"], row["sufficient"]) == (5, False)
    assert row["wear_percent"] == approx(50, abs=3)


@pytest.mark.parametrize("hours", [[7, 12, 18, 22], [0, 6, 12, 18], range(7, 23, 2)])
def test_finger_sticks_are_not_sufficient(hours):
    glucose = zigzag(15, every=60)
    row = cgm_metrics(glucose[glucose["time"].dt.hour.isin(hours)])
    assert row["wear_percent"] < 35
    assert row[["sufficient", "flags"]].tolist() == [False, "under 70% wear"]


@pytest.mark.parametrize(
    ("worn", "sufficient", "flags"),
    [
        ([0, *range(30, 40)], True, "a gap of 29 days"),
        ([0, *range(30, 39)], False, "under 70% wear; a gap of 29 days"),
        ([0, 5, 10, *range(15, 27)], True, "low wear outside its best 14 days"),
        (range(0, 60, 2), False, "under 70% wear"),
    ],
)
def test_a_record_is_sufficient_if_some_14_days_of_it_are(worn, sufficient, flags):
    glucose = zigzag(60)
    row = cgm_metrics(glucose[np.isin(glucose.index // 288, worn)])
    assert row[["sufficient", "flags"]].tolist() == [sufficient, flags]


def test_a_stretch_too_slow_for_episodes_adds_neither_episodes_nor_weeks():
    quick = levels((100, 5040), (60, 30), (100, 5010))
    row = cgm_metrics(pd.concat([quick, levels((60, 2880), every=30, start="2024-01-08")]))
    assert row[["low_episodes", "low_episodes_per_week"]].tolist() == approx([1, 1])


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        (
            "libre_15_then_5_minutes.csv",
            {"readings": 2688, "in_range_percent": 50, "mean_mgdl": 175, "wear_percent": 100},
        ),
        ("one_minute_then_five.csv.gz", {"readings": 13248, "wear_percent": 100, "sufficient": 1}),
        ("episode_on_the_grid.csv", {"low_episodes": 1, "very_low_episodes": 0}),
        ("episode_two_minutes_later.csv", {"low_episodes": 1, "very_low_episodes": 0}),
        ("episode_15min_on_the_grid.csv", {"low_episodes": 1, "very_low_episodes": 1}),
        ("episode_15min_seven_minutes_later.csv", {"low_episodes": 1, "very_low_episodes": 1}),
        ("one_stray_reading.csv", {"sufficient": True, "flags": "a gap of 70 days"}),
    ],
)
def test_the_known_cases(shared, name, expected):
    row = cgm_metrics(read_glucose(shared / "data/quirks" / name))
    assert list(row.index) == COLUMNS
    assert row[list(expected)].to_dict() == approx(expected, abs=0.1)


def test_the_grid_from_midnight_loses_a_brief_low_as_iglu_does():
    glucose = trace([100, 80, 67, 64, 67, 80, 100, 100], start="2024-01-01 02:02")
    grids = ("readings", "midnight")
    assert [cgm_metrics(glucose, episode_grid=grid)["low_episodes"] for grid in grids] == [1, 0]
