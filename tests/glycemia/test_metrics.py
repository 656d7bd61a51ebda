import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.glycemia.columns import EPISODE_COUNTS
from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS, METRICS
from cgm_pipeline.glycemia.metrics.row import cgm_metrics

from known_traces import levels, trace, zigzag

RANGES = [f"{name}_percent" for name in ("very_low", "low", "in_range", "high", "very_high")]
CADENCES = pytest.mark.parametrize("every", [1, 5, 15])


@pytest.mark.parametrize("grid", ["midnight", "readings"])
def test_three_people_agree_with_iglu(shared, grid):
    expected = pd.read_csv(shared / "data/iglu/expected.csv", index_col="patient")
    if grid == "readings":  # two readings of 182, which iglu's grid spreads over three points
        expected.loc["Subject 2", "high_episodes"] -= 1
    glucose = read_glucose(shared / "data/exports/iglu_five_subjects.csv")
    found = glucose.groupby("patient").apply(cgm_metrics, episode_grid=grid).loc[expected.index]
    for name, column in expected.items():
        assert found[name].tolist() == approx(column.tolist(), rel=1e-4, abs=1e-5), name


def test_the_summary_of_eight_readings_in_mmol():
    mmol = np.array([2.9, 3.0, 3.8, 3.9, 10.0, 10.1, 13.9, *[np.nan] * 8, 14.0])
    row = cgm_metrics(trace(mmol * 18.016, every=15))
    assert row[RANGES].tolist() == [12.5, 25, 25, 25, 12.5]
    assert row[["below_range_percent", "above_range_percent"]].tolist() == [37.5, 37.5]
    assert row[["readings", "cadence_min", "wear_percent", "days"]].tolist() == [8, 15, 50, 1 / 6]
    assert row["gmi_percent"] == approx(3.31 + 0.02392 * 7.7 * 18.016)
    assert row["cv_percent"] == approx(100 * np.nanstd(mmol, ddof=1) / 7.7)


@pytest.mark.parametrize(
    "mgdl", [[62, 63, 69, 70, 140, 141], 18.016 * np.array([3.4, 3.5, 3.8, 3.9, 7.8, 7.9])]
)
@pytest.mark.parametrize("target", [(63, 140), "3.5-7.8"])
def test_the_tight_and_the_target_range_hold_their_limits_in_both_units(mgdl, target):
    row = cgm_metrics(trace(mgdl), target_range=target)
    shares = [f"{name}_percent" for name in ("below_target", "in_target", "above_target")]
    assert row[shares].tolist() == approx([100 / 6, 400 / 6, 100 / 6])
    assert (row["tight_range_percent"], row["in_range_percent"]) == approx((100 / 3, 50))


@pytest.mark.parametrize(
    ("mgdl", "expected"),
    [
        ([90, 100, 110], {"mean_mgdl": 100, "sd_mgdl": 10, "cv_percent": 10, "j_index": 12.1}),
        ([80, 100, 110, 130, 400], {"median_mgdl": 110, "iqr_mgdl": 30}),
        ([50, 60, 200, 300, *[100] * 6], {"gri": 30 + 24 + 8 + 16}),
        ([40, 40], {"gri": 100, "cogi": 15}),
        # The risk scale was built to reach 100 at 20 and at 600 mg/dL, and 0 at 112.5.
        ([20, 600, 112.5, 112.5], {"lbgi": 25, "hbgi": 25, "adrr": 200}),
        ([20, *[112.5] * 287, 600], {"adrr": 100}),
        ([180, 180], {"grade": 425 * 0.16**2}),
        ([18, 600], {"grade": (50 + 49.9) / 2}),
        ([100, 100], {"cogi": 100}),
        ([74, 137, 200], {"cogi": 50 * 2 / 3 + 35 + 7.5}),
        ([69, *[75] * 19], {"cogi": 47.5 + 35 * 2 / 3 + 15}),
        ([90, 900], {"m_value": 500}),
        ([50, 100, 141], {"igc": (30**2 + 1) / 90}),
        ([140 + 2**10], {"igc": 2**11 / 30}),
    ],
)
def test_indices_on_readings_chosen_for_them(mgdl, expected):
    assert cgm_metrics(trace(mgdl))[list(expected)].to_dict() == approx(expected, rel=2e-3)


@CADENCES
def test_variability_of_a_zigzag_that_repeats_daily(every):
    row = cgm_metrics(zigzag(6, every))
    assert row["cadence_min"] == every
    assert row["mage_mgdl"] == approx(120, rel=0.005)  # the last fall is cut short
    assert row["gvp_percent"] == approx(100 * (np.hypot(1, 0.5) - 1))
    assert row["sd_rate_mgdl_per_min"] == approx(0.5, rel=0.025)  # less across each turn
    assert row["sd_within_days_mgdl"] == approx(120 / 12**0.5, rel=0.01)
    assert row[["modd_mgdl", "conga24_mgdl", "sd_between_days_mgdl"]].tolist() == approx([0] * 3)
    assert (row["high_episodes"], row["high_episodes_per_week"]) == approx((18, 21))


@CADENCES
def test_variability_of_flat_days_at_different_levels(every):
    start = pd.Timestamp("2024-01-01") + pd.Timedelta(minutes=every)
    row = cgm_metrics(levels((100, 1440), (130, 1440), (100, 1440), every=every, start=start))
    assert (row["modd_mgdl"], row["sd_within_days_mgdl"]) == approx((30, 0))
    assert row["conga24_mgdl"] == approx(30, rel=0.003)
    assert row["sd_between_days_mgdl"] == approx(300**0.5)


def test_mage_absorbs_small_reversals_and_does_not_span_a_long_gap():
    turns = np.interp(np.arange(0, 1441, 5), np.arange(7) * 240, [80, 200, 185, 280, 80, 280, 80])
    assert cgm_metrics(trace(turns))["mage_mgdl"] == approx(200)
    glucose = trace([*turns, *[np.nan] * 48, *(turns / 2 + 250)])
    assert cgm_metrics(glucose)["mage_mgdl"] == approx((200 + 100) / 2)


@pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25"])
def test_days_follow_the_clock_when_it_changes_and_rates_follow_elapsed_time(start):
    glucose = zigzag(5, start=start, zone="Europe/Zurich")
    assert cgm_metrics(glucose)["conga24_mgdl"] == approx(0)
    assert cgm_metrics(glucose)["gvp_percent"] == approx(100 * (np.hypot(1, 0.5) - 1))
    row = cgm_metrics(glucose.assign(glucose_mgdl=100 + 5 * glucose["time"].dt.hour))
    assert row[["modd_mgdl", "sd_between_days_mgdl"]].tolist() == approx([0, 0])
    assert (row["days"], row["wear_percent"]) == (5, 100)


@pytest.mark.parametrize(
    ("glucose", "empty", "reason"),
    [
        (trace([100]), ["sd_mgdl", "cv_percent", "cogi", "j_index"], "needs two readings"),
        (zigzag(0.9), ["modd_mgdl", "conga24_mgdl", "sd_between_days_mgdl"], "on two days"),
        (trace([100] * 600), ["mage_mgdl"], "no excursion"),
        (zigzag(3, every=30), ["sd_rate_mgdl_per_min", *EPISODE_COUNTS], "every 15 minutes"),
        (zigzag(3, every=60, start="2024-01-01 00:10"), ["gvp_percent"], "45 minutes apart"),
    ],
)
def test_what_the_readings_cannot_support_is_empty_with_the_reason(glucose, empty, reason):
    row = cgm_metrics(glucose)
    assert row[empty].isna().all()
    assert reason in row["empty_because"]


def test_short_or_patchy_records_are_flagged():
    whole = cgm_metrics(zigzag(14)[12:])
    assert whole[["sufficient", "flags", "empty_because"]].tolist() == [True, "", ""]
    assert whole.notna().all()
    assert cgm_metrics(zigzag(13))[["sufficient", "flags"]].tolist() == [False, "under 14 days"]
    assert cgm_metrics(zigzag(14).drop(range(100, 1400)))["flags"] == "under 70% wear"


def test_order_repeats_and_the_unit_of_time_do_not_matter_and_the_input_is_kept():
    glucose = zigzag(2)
    messy = pd.concat([glucose, glucose[:50]]).sample(frac=1, random_state=0)
    messy["time"] = messy["time"].dt.as_unit("ns")
    before = messy.copy()
    assert cgm_metrics(messy).equals(cgm_metrics(glucose))
    assert messy.equals(before)


@pytest.mark.parametrize(
    ("glucose", "cause"),
    [
        (zigzag(1).assign(patient=["a", "b"] * 144), "holds 2 patients"),
        (zigzag(1).astype({"time": str}), "'time' of datetimes"),
        (zigzag(1).rename(columns={"glucose_mgdl": "gl"}), "'glucose_mgdl'"),
        (zigzag(1)[:0], "no readings"),
        (trace([5.5, 7.0]), "multiply mmol/L"),
        (trace([0, 100]), "error codes"),
    ],
)
def test_a_table_that_is_not_one_persons_glucose_is_refused(glucose, cause):
    with pytest.raises(InputError, match=cause):
        cgm_metrics(glucose)


SECONDS = st.sampled_from([1, 60, 299, 300, 420, 900, 2700, 2701, 86_400, 10**8])


@pytest.mark.filterwarnings("error")
@given(st.lists(st.tuples(SECONDS, st.integers(40, 400)), min_size=1, max_size=60))
def test_any_readings_give_each_metric_a_number_or_a_reason(readings):
    seconds, mgdl = np.array(readings).T
    time = pd.to_datetime(seconds.cumsum(), unit="s", utc=True).tz_convert("America/New_York")
    row = cgm_metrics(pd.DataFrame({"time": time, "glucose_mgdl": mgdl}))
    assert list(row.index) == COLUMNS
    assert row[RANGES].sum() == approx(100)
    for name in row.index[row.isna()]:
        assert ("episodes" if "episodes" in name else name) in row["empty_because"]
    assert (row.drop(["flags", "empty_because"]).dropna().astype(float).between(0, 1e9)).all()


def test_every_column_is_a_metric_that_explains_itself():
    assert set(COLUMNS) - set(METRICS) == {"empty_because"}
    assert [column for column, metric in METRICS.items() if not metric.meaning] == []
