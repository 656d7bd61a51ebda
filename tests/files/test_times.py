from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.data.cadence import sensor_cadence
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import offset_micros
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.files.stamps import parse_stamps, split_stamps

import samples
from samples import readings, write

STAMPS = [
    "%Y-%m-%dT%H:%M:%S",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%d.%m.%Y %H:%M:%S",
    "%d-%b-%Y %H:%M",
    "%B %d %Y %I:%M:%S %p",
    "%Y/%m/%d %H:%M",
    "%Y年%m月%d日 %H:%M",
    "%Y%m%d%H%M%S",
]
ZONE = "Europe/Zurich"


@given(
    st.dates(pd.Timestamp("2012-01-01").date(), pd.Timestamp("2030-12-31").date()),
    st.sampled_from(STAMPS),
    st.integers(20, 300),
)
def test_a_date_is_read_rightly_or_refused_but_never_swapped(tmp_path_factory, day, stamp, count):
    series = readings(f"{day} 07:00", count, minutes=15)
    path = write(tmp_path_factory.mktemp("dates") / "a.csv", samples.table(series, stamp))
    try:
        assert_array_equal(read_glucose(path)["time"], series["time"])
    except InputError as error:
        assert "date_order" in error.remedy
        assert series["time"].dt.day.nunique() == 1  # a night in the file settles it


@pytest.mark.parametrize("stamp", STAMPS)
def test_the_cadence_settles_days_that_could_be_months(stamp, tmp_path):
    series = readings("2024-03-04 20:00", 100)
    assert_array_equal(
        read_glucose(write(tmp_path / "a.csv", samples.table(series, stamp)))["time"],
        series["time"],
    )


def test_one_ambiguous_day_needs_the_setting(tmp_path):
    path = write(
        tmp_path / "a.csv", samples.table(readings("2024-03-04 08:00", 50), "%d/%m/%Y %H:%M")
    )
    with pytest.raises(InputError, match=r"2024-03-04 or 2024-04-03.*date_order"):
        read_glucose(path)
    assert read_glucose(path, date_order="mdy")["time"][0].month == 4


@pytest.mark.parametrize("unit", ["s", "ms", "excel"])
def test_numeric_timestamps(unit, tmp_path):
    series = readings()
    seconds = series["time"].astype("int64") // 10**6
    numbers = {"s": seconds, "ms": seconds * 1000, "excel": seconds / 86_400 + 25_569}[unit]
    path = write(tmp_path / "a.csv", series.assign(time=numbers).to_csv(index=False))
    assert_array_equal(read_glucose(path)["time"], series["time"])


@pytest.mark.parametrize(
    ("stamp", "cause"),
    [("%Y-%m-%d %I:%M", "without AM or PM"), ("%Y-%m-%d", "no time of day")],
)
def test_stamps_that_lost_information_are_refused(stamp, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_glucose(write(tmp_path / "a.csv", samples.libre(readings(), stamp=stamp)))


def test_dates_half_swapped_by_a_spreadsheet_are_refused(tmp_path):
    series = readings("2024-03-10 08:00", 1500)
    text = [f"{t:%Y-%d-%m %H:%M}" if t.day <= 12 else f"{t:%d/%m/%Y %H:%M}" for t in series["time"]]
    with pytest.raises(InputError, match="swapped day and month"):
        read_glucose(write(tmp_path / "a.csv", series.assign(time=text).to_csv(index=False)))


@pytest.mark.parametrize("start", ["2024-03-30 20:00", "2024-10-26 20:00"])
@pytest.mark.parametrize(
    "form", [samples.table, samples.carelink], ids=["oldest first", "newest first"]
)
def test_daylight_saving_neither_loses_nor_moves_a_reading(start, form, tmp_path):
    series = readings(start, 200)
    true = series["time"].dt.tz_localize("UTC").dt.tz_convert(ZONE)
    path = write(tmp_path / "a.csv", form(series.assign(time=true.dt.tz_localize(None))))
    found = read_glucose(path, timezone=ZONE)
    assert found["time"].tolist() == true.tolist()
    assert_array_equal(found["glucose_mgdl"], series["glucose_mgdl"])


def test_without_a_zone_the_repeated_hour_keeps_its_first_pass(tmp_path):
    series = readings("2024-10-26 20:00", 200)
    local = series["time"].dt.tz_localize("UTC").dt.tz_convert(ZONE).dt.tz_localize(None)
    found = read_glucose(write(tmp_path / "a.csv", samples.table(series.assign(time=local))))
    assert_array_equal(found["glucose_mgdl"], series["glucose_mgdl"][~local.duplicated()])
    assert list(found.attrs["dropped"].values()) == [12]


def test_a_clock_that_ran_through_the_skipped_hour_is_reported(tmp_path):
    path = write(tmp_path / "a.csv", samples.table(readings("2024-03-30 20:00", 200)))
    with pytest.warns(UserWarning, match="missed a daylight-saving change"):
        assert len(read_glucose(path, timezone=ZONE)) == 188


def test_offsets_need_a_unit():
    assert [offset_micros(text) for text in ("0", "-1d", "1h 30min")] == [
        0,
        -24 * HOUR,
        90 * MINUTE,
    ]
    with pytest.raises(ValueError, match="with its unit"):
        offset_micros("60")


def test_extra_scans_do_not_shorten_a_sensors_cadence():
    regular = np.arange(100) * 15
    assert sensor_cadence(np.sort(np.r_[regular, regular[:45] + 4]) * MINUTE) == 15 * MINUTE


CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M:%S %p", "%H.%M.%S", "%Hh%M"]


@given(
    st.lists(st.datetimes(pd.Timestamp("1905-01-01"), pd.Timestamp("2150-01-01")), min_size=1),
    st.sampled_from(["%Y-%m-%d ", "%Y/%m/%dT", "%d %b %Y, ", "%Y年%m月%d日 ", "%d/%b/%Y:"]),
    st.sampled_from(CLOCKS),
    st.sampled_from(["", "Z", "+05:30", " -0800"]),
)
def test_stamps_agree_with_python(moments, day, clock, zone):
    texts = [moment.strftime(day + clock) for moment in moments]
    parts = split_stamps(pd.Series([text + zone for text in texts], dtype="str"), "")
    expected = np.array([datetime.strptime(text, day + clock) for text in texts], "datetime64[us]")
    assert_array_equal(parts.days[:, 0] * DAY + parts.clock, expected.astype("int64"))
    hours = {"": np.nan, "Z": 0, "+05:30": 5.5, " -0800": -8}[zone]
    assert_array_equal(parts.utc_offset, hours * HOUR)


@pytest.mark.parametrize("zone", ["", "Z", "+05:30"])
def test_the_short_cut_for_iso_stamps_agrees_with_the_long_way(zone):
    cells = readings()["time"].dt.strftime(f"%Y-%m-%dT%H:%M:%S.25{zone}")
    short, long = (parse_stamps(c, "", None, Notes()) for c in (cells, "'" + cells))
    assert_array_equal(short.times, long.times)
    assert short.utc == long.utc == bool(zone)


def test_a_clock_reset_to_1969_is_dropped_among_later_dates(tmp_path):
    series = readings()
    series.loc[7, "time"] = pd.Timestamp("1969-12-31 19:00")
    found = read_glucose(write(tmp_path / "a.csv", samples.table(series)))
    assert found.attrs["dropped"] == {"unreadable timestamp": 1}


@pytest.mark.parametrize(
    ("zone", "hint"),
    [("GMT+4", "'Etc/GMT-4'"), ("utc-05:00", r"'Etc/GMT\+5'"), ("UTC+5:30", "name a city")],
)
def test_a_zone_given_as_an_offset_gets_a_true_suggestion(zone, hint):
    with pytest.raises(InputError, match=hint):
        read_glucose("a.csv", timezone=zone)
