"""Fitbit, Fitabase and ActiGraph."""

import json

import pandas as pd
import pytest

from cgm_pipeline import InputError, read_wearable
from cgm_pipeline.files.privacy import public_name

MINUTES = pd.date_range("2024-03-04 10:00", periods=3, freq="min")
ACTILIFE = """\
------------ Data File Created By ActiGraph wGT3XBT ActiLife v6.13.4 date format {} -----------
Serial Number: MOS2E00000001
Start Time 10:00:00
Start Date {}
Epoch Period (hh:mm:ss) 00:01:00
Download Time 12:00:00
Download Date {}
Current Memory Address: 0
Current Battery Voltage: 4.1     Mode = {}
--------------------------------------------------
"""
COUNTS = ["3,4,0,7", "0,0,0,0", "0,5,12,2"]


def saved(folder, name, content):
    (folder / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return folder / name


def exported(values):
    pairs = zip(MINUTES, values, strict=True)
    return [{"dateTime": f"{time:%m/%d/%y %H:%M:%S}", "value": value} for time, value in pairs]


def test_fitbits_heart_rate_is_utc_and_month_first(tmp_path):
    beats = [{"bpm": 70 + n, "confidence": n} for n in range(3)]
    stream = read_wearable(saved(tmp_path, "a.json", exported(beats)), timezone="Europe/Zurich")
    assert stream["time"].tolist() == MINUTES.tz_localize("UTC").tolist()
    assert stream["heart_rate"].tolist() == [70, 71, 72]
    assert stream.attrs["quality"] == {"column": "confidence", "bad": "low"}


@pytest.mark.parametrize(
    ("name", "measure", "clock"), [("steps", "steps", "utc"), ("calories", "energy", "local")]
)
def test_fitbits_amounts_are_known_by_their_files_name(tmp_path, name, measure, clock):
    stream = read_wearable(saved(tmp_path, f"{name}-2024-03-04.json", exported(["0", "12", "3"])))
    assert (stream[measure].tolist(), stream.attrs["clock"]) == ([0, 12, 3], clock)


def test_fitbits_distance_is_not_taken_for_steps(tmp_path):
    with pytest.raises(InputError, match="not named as steps or calories"):
        read_wearable(saved(tmp_path, "distance-2024-03-04.json", exported(["0", "120", "30"])))


@pytest.mark.parametrize("before", ["// steps\n", "```json\n"])
def test_json_behind_other_text_is_called_damaged(tmp_path, before):
    with pytest.raises(InputError, match="JSON is damaged"):
        read_wearable(saved(tmp_path, "steps.json", before + json.dumps(exported(["0"] * 3))))


def test_fitbits_intraday_replies(tmp_path):
    samples = [{"time": f"{time:%H:%M:%S}", "value": 60 + time.minute} for time in MINUTES]
    replies = [
        {"activities-heart": [{"dateTime": day}], "activities-heart-intraday": {"dataset": samples}}
        for day in ("2024-03-04", "2024-03-05")
    ]
    stream = read_wearable(saved(tmp_path, "api.json", replies))
    assert stream["time"].tolist() == [*MINUTES, *(MINUTES + pd.Timedelta(days=1))]
    assert stream["heart_rate"].tolist() == [60, 61, 62] * 2


@pytest.mark.parametrize(
    ("name", "header", "measure", "value"),
    [
        ("heartrate_seconds_merged", "Time,Value", "heart_rate", 60),
        ("minuteStepsNarrow_merged", "ActivityMinute,Steps", "steps", 60),
        ("minuteCaloriesNarrow_merged", "ActivityMinute,Calories", "energy", 60),
        ("minuteMETsNarrow_merged", "ActivityMinute,METs", "activity", 6),
    ],
)
def test_fitabases_merged_tables(tmp_path, name, header, measure, value):
    rows = [f"{n},3/4/2024 {time:%I:%M:%S %p},{30 * n}" for n in (1, 2) for time in MINUTES]
    path = saved(tmp_path, f"{name}.csv", "\n".join([f"Id,{header}", *rows, "Total,,270", ""]))
    assert read_wearable(path)["patient"].unique().tolist() == ["1", "2"]
    stream = read_wearable(path, patient="2")
    assert (stream["time"].tolist(), stream[measure].tolist()) == (list(MINUTES), [value] * 3)


def test_fitabases_hourly_table_says_what_to_export(tmp_path):
    table = "Id,ActivityHour,StepTotal\n1,3/4/2024 1:00:00 AM,160\n"
    with pytest.raises(InputError, match="each hour or day"):
        read_wearable(saved(tmp_path, "hourlySteps_merged.csv", table))


@pytest.mark.parametrize(
    "dates",
    [
        ("M/d/yyyy", "3/4/2024", "3/5/2024"),
        ("dd.MM.yyyy", "04.03.2024", "05.03.2024"),
        ("dd/MM/yyyy", "03-04-2024", "03-19-2024"),  # the banner is wrong
    ],
)
@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("", ""),
        ("", "{time:%Y-%m-%dT%H:%M:%SZ},"),
        ("Axis1,Axis2,Axis3,Steps\n", ""),
        ("Date, Time, Axis1,Axis2,Axis3,Steps\n", "{date},{time:%H:%M:%S},"),
        ("TimeStamp,axis1,axis2,axis3,steps\n", "{time:%Y-%m-%dT%H:%M:%SZ},"),
    ],
)
def test_each_of_actilifes_layouts_gives_the_same(tmp_path, dates, header, stamp):
    rows = [stamp.format(time=t, date=dates[1]) + c for t, c in zip(MINUTES, COUNTS, strict=True)]
    text = ACTILIFE.format(*dates, 13) + header + "\n".join(rows) + "\n"
    stream = read_wearable(saved(tmp_path, "counts.csv", text))
    assert stream.to_dict("list") == {
        "time": list(MINUTES),
        "steps": [7, 0, 2],
        "activity": [5, 0, 13],
    }
    assert stream.attrs["clock"] == "local"


@pytest.mark.parametrize(
    ("stated", "mode", "cause"),
    [
        ("M/d/yyyy at 30 Hz", 12, "raw acceleration"),
        ("M/d/yyyy", 63, "Mode does not say"),
        ("unknown", 13, "does not settle their start"),
    ],
)
def test_actilifes_other_files_are_refused_with_the_cause(tmp_path, stated, mode, cause):
    text = ACTILIFE.format(stated, "3/4/2024", "3/5/2024", mode) + "\n".join(COUNTS) + "\n"
    with pytest.raises(InputError, match=cause):
        read_wearable(saved(tmp_path, "counts.csv", text))


def test_an_actigraphs_serial_is_hidden_in_its_files_name():
    assert public_name("MOS2E00000001 (2024-03-05)60sec.csv", "") == "… (2024-03-05)60sec.csv"


def test_the_real_samples(shared):
    folder = shared / "data/wearables/devices"
    for row in pd.read_csv(folder / "expected.csv").itertuples():
        stream = read_wearable(folder / row.file, stream=row.measure)
        values, summed = stream[row.measure], pd.isna(row.mean)
        assert len(stream) == row.samples
        assert values.sum() == row.sum if summed else round(values.mean(), 2) == row.mean
        ends = pd.to_datetime([row.first, row.last], utc=True).tz_localize(None)
        assert stream["time"].iloc[[0, -1]].tolist() == ends.tolist()
