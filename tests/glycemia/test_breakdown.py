import pandas as pd
import pytest
from pytest import approx

from cgm_pipeline import InputError
from cgm_pipeline.data.settings import checked
from cgm_pipeline.glycemia.breakdown import breakdown
from cgm_pipeline.glycemia.episodes import episodes_of
from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS
from cgm_pipeline.glycemia.metrics.row import cgm_metrics
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.profiles import day_by_hour, hourly_medians, percentile_profile
from cgm_pipeline.glycemia.trace import Trace

from known_traces import levels, zigzag


def table(glucose, **settings):
    trace = Trace.of(glucose)
    return breakdown(trace, episodes_of(trace), Glycemia(**settings))


def by_slice(glucose, **settings):
    return table(glucose, **settings).query("part != 'day'").set_index(["period", "part"])


def test_the_first_row_is_the_summary():
    glucose = zigzag(3, start="2024-01-01 13:02")
    assert table(glucose).loc[0, COLUMNS].tolist() == cgm_metrics(glucose).tolist()


@pytest.mark.parametrize("start", ["2024-01-01", "2024-03-30", "2024-10-26"])
@pytest.mark.parametrize(
    ("night", "hours"), [("00:00-06:00", range(6)), ("22-7", [22, 23, *range(7)])]
)
def test_nights_and_days_follow_the_local_clock(start, night, hours):
    glucose = zigzag(4, start=start, zone="Europe/Zurich")
    dark = glucose["time"].dt.hour.isin(hours)
    rows = table(glucose.assign(glucose_mgdl=150 - 90 * dark), night=night)
    assert rows["part"][:4].tolist() == ["whole", "night", "daytime", "day"]
    assert rows["mean_mgdl"][1:3].tolist() == [60, 150]
    assert rows["readings"][1:3].tolist() == [dark.sum(), (~dark).sum()]
    assert rows["low_episodes"][:3].tolist() == [rows["low_episodes"][3:].sum()] * 2 + [0]
    assert rows["wear_percent"][:6].tolist() == [100] * 6
    assert (
        rows["readings"][3:].tolist()
        == glucose.groupby(glucose["time"].dt.day)
        .size()
        .reindex(pd.to_datetime(rows["first_day"][3:]).dt.day)
        .tolist()
    )


def test_a_period_holds_its_last_day_and_its_wear_counts_every_day_of_it():
    glucose = levels((100, 14 * 1440), (200, 7 * 1440))
    periods = {
        "follow-up": "2024-01-15 to 2024-01-28",
        "baseline": ["2024-01-01", "2024-01-14"],
        "missed": ["2025-01-01", "2025-01-14"],
    }
    rows = by_slice(glucose, periods=periods).xs("whole", level="part")
    assert rows.index.tolist() == ["all", "baseline", "follow-up", "missed"]
    assert rows["mean_mgdl"][1:3].tolist() == [100, 200]
    assert rows["wear_percent"].tolist() == [100, 100, 50, 0]
    assert rows["sufficient"].tolist() == [True, True, False, False]
    assert rows.loc["follow-up", "high_episodes_per_week"] == 1
    assert rows.loc["missed", ["readings", "empty_because"]].tolist() == [0, "no readings"]
    days = table(glucose, periods=periods).query("part == 'day'")
    assert days["period"].tolist() == ["baseline"] * 14 + ["follow-up"] * 7
    assert days["sufficient"].all() and days["modd_mgdl"].isna().all()


def test_each_period_has_the_cadence_of_its_own_sensor():
    glucose = pd.concat([zigzag(2, every=15), zigzag(5, every=1, start="2024-02-01")])
    row = by_slice(glucose, periods={"a": ["2024-01-01", "2024-01-02"]}).loc["a", "whole"]
    assert (row["cadence_min"], row["wear_percent"]) == (15, 100)


def test_profiles_follow_the_local_clock():
    trace = Trace.of(zigzag(5, period_min=1440, zone="Asia/Tokyo"))
    assert percentile_profile(trace).loc[6.0].tolist() == approx([155, 157.5, 160, 162.5, 165])
    assert day_by_hour(trace).shape == (5, 24)
    at_six = [day_by_hour(trace).loc["2024-01-03", 6], hourly_medians(trace)[6]]
    assert at_six == approx([160 + 27.5 / 6] * 2)


@pytest.mark.parametrize(
    ("given", "key", "expected"),
    [
        ("63–140 mg/dL", "target_range", (63, 140)),
        (["3.9", "10"], "target_range", (70, 180)),
        ("3,5 to 7,8", "target_range", (63, 140)),
        ("22.30-7", "night", "22:30-07:00"),
        (["23:00", "24:00"], "night", "23:00-00:00"),
    ],
)
def test_settings_as_people_write_them(given, key, expected):
    settings = Glycemia(**{key: given})
    assert getattr(settings, key) == expected
    assert Glycemia(**settings.model_dump()) == settings


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"target_range": "140-63"}, "such as 63-140"),
        ({"target_range": "3.9-180"}, "such as 63-140"),
        ({"night": "6-6"}, "part of the day"),
        ({"periods": {"a": ["2024-03-02", "2024-03-01"]}}, "before it starts"),
        ({"periods": {"all": ["2024-03-01", "2024-03-02"]}}, "other than 'all'"),
    ],
)
def test_settings_that_make_no_sense_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        checked(Glycemia, settings, "here")
