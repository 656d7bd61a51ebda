"""Plain tables as wearables, with no mapping, and times that count from a start."""

import gzip
import os
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import InputError, read_events, read_glucose, read_wearable
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.files import document
from cgm_pipeline.files.sources import Source

import exports
from samples import dexcom, readings, write
from stages import opened

CGM = readings(count=300)
TIME = CGM["time"]
PULSE, STEPS = 60.0 + np.arange(300) * 7 % 40, np.arange(300) * 37.0 % 90
HOURS = 8 + np.arange(300) / 12


@pytest.fixture
def saved(tmp_path):
    def save(name="data.csv", **columns):
        return write(tmp_path / name, pd.DataFrame(columns).to_csv(index=False))

    return save


def test_measures_stand_beside_glucose_and_a_meals_calories_are_none(saved):
    meals = np.where(np.arange(300) % 60 == 0, 500, np.nan)
    path = saved(time=TIME, glucose=CGM["glucose_mgdl"], HR=PULSE, Steps=STEPS, Calories=meals)
    watch = read_wearable(path)
    assert list(watch) == ["time", "heart_rate", "steps"]
    assert watch["heart_rate"].tolist() == PULSE.tolist() and watch["time"].tolist() == list(TIME)
    assert list(read_wearable(path, stream="steps")) == ["time", "steps"]
    assert len(read_glucose(path)) == 300
    with pytest.raises(InputError, match="Set stream to heart_rate or steps"):
        read_wearable(path, stream="eda")


def test_a_watchs_calories_count(saved):
    assert "energy" in read_wearable(saved(time=TIME, hr=PULSE, calories=6 + STEPS / 20))


def test_a_watch_may_start_days_after_the_cgm_and_an_empty_column_is_none(saved):
    long = readings(count=12_000)
    late = np.where(long.index > 9000, 6.0, np.nan)
    path = saved(**long, hr=late * 10, cals=late, steps=np.nan)
    assert opened(path).wearables[0].columns == ["heart_rate", "energy"]


def test_a_day_with_an_empty_column_is_of_the_other_days_kind(saved):
    days = [saved(f"{n}.csv", time=TIME, hr=PULSE, steps=s) for n, s in enumerate([STEPS, None])]
    assert len({opened(day).wearables[0].kind for day in days}) == 1


def test_a_row_for_each_device_keeps_each_cadence(saved):
    rows = pd.concat([CGM, pd.DataFrame({"time": TIME + pd.Timedelta("1min"), "hr": PULSE})])
    path = saved(**rows.sort_values("time").reset_index(drop=True))
    assert read_wearable(path)["heart_rate"].tolist() == PULSE.tolist()
    assert len(read_glucose(path)) == 300


def test_a_column_of_kinds_gives_a_stream_for_each(saved):
    kinds = np.repeat(["glucose", "HeartRate", "steps", "mood"], 300)
    values = np.r_[CGM["glucose_mgdl"], PULSE, STEPS, np.ones(300)]
    path = saved(time=np.tile(TIME, 4), type=kinds, value=values)
    assert read_wearable(path, stream="steps")["steps"].sum() == STEPS.sum()
    contents = opened(path)
    assert contents.glucose.times.size == 300 and len(contents.wearables) == 2
    assert "1 other kinds of row" in contents.notes[0].cause


@pytest.mark.parametrize("name", ["Heart Rate.csv", "p1_hr.csv", "heart_rate/p1.csv"])
def test_the_measure_may_be_in_the_files_name(name, saved):
    assert read_wearable(saved(name, time=TIME, Value=PULSE))["heart_rate"].sum() == PULSE.sum()


def test_each_sheet_may_be_a_measure(tmp_path):
    def sheet(values):
        return [["", "Value (-)"], *zip(TIME.astype(str), values, strict=True)]

    path = write(
        tmp_path / "p1.xlsx", exports.workbook({"Pulse": sheet(PULSE), "Steps": sheet(STEPS)})
    )
    assert [each.columns for each in opened(path).wearables] == [["heart_rate"], ["steps"]]


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("food.csv", {"time": TIME[::50], "calories": 400, "protein": 20}),
        ("calories.csv", {"time": TIME[::12], "calories": 400}),
        ("pressure.csv", {"time": TIME[::100], "systolic": 120, "pulse": 70}),
        ("temperature.csv", {"time": TIME, "temperature": 21.5}),
        ("cgm.csv", {"time": TIME, "glucose": CGM["glucose_mgdl"], "temperature": 33.0}),
        ("shifts.csv", {"time": TIME, "hr": TIME.dt.hour}),
        ("MET01.csv", {"time": TIME, "value": CGM["glucose_mgdl"]}),
    ],
)
def test_a_word_alone_makes_no_wearable(name, columns, saved):
    assert opened(saved(name, **columns)).wearables == []


def test_nameless_glucose_beside_a_measure_is_still_read(saved):
    contents = opened(saved(time=TIME, value=CGM["glucose_mgdl"], hr=PULSE))
    assert contents.glucose.times.size == 300 and len(contents.wearables) == 1


def test_codes_are_no_values_and_other_columns_are_told_of(saved):
    stress = np.where(STEPS > 60, -1, STEPS)
    path = saved(time=TIME, hr=np.r_[0, 0, PULSE[2:]], stress=stress, lux=5, quality=0.9)
    watch = read_wearable(path)
    assert watch["heart_rate"].isna().sum() == 2
    assert watch["stress"].isna().sum() == (stress < 0).sum()
    assert sum(watch.attrs["dropped"].values()) == 2 + (stress < 0).sum()
    contents = opened(path)
    assert contents.wearables[0].device.threshold == 0.5
    (unused,) = contents.notes
    assert unused.cause.endswith("lux") and "wearables" in unused.remedy


@pytest.mark.filterwarnings("ignore:.*converted from")
@pytest.mark.parametrize("header", ["Skin temp (°F)", "skin_temperature"])
def test_fahrenheit_becomes_celsius(header, saved):
    found = read_wearable(saved(time=TIME, **{header: 95.0}))
    assert found["skin_temperature"].to_numpy() == pytest.approx(35)


def test_running_totals_of_steps_are_not_added_up(saved):
    totals = np.r_[STEPS[:200].cumsum(), STEPS[200:].cumsum()]
    with pytest.warns(UserWarning, match="running total"):
        assert read_wearable(saved(time=TIME, steps=totals))["steps"].tolist() == list(STEPS[1:])
    shuffled = np.random.default_rng(0).permutation(totals)
    contents = opened(saved(time=TIME, hr=PULSE, steps=shuffled))
    assert contents.wearables[0].columns == ["heart_rate"]
    assert "more steps than anyone takes" in contents.notes[0].cause


def test_a_stray_word_is_counted(saved):
    watch = read_wearable(saved(time=TIME, hr=["#VALUE!", "NA", *PULSE[2:]]))
    assert watch["heart_rate"].count() == 298 and sum(watch.attrs["dropped"].values()) == 1


def test_a_mapping_wins_and_keeps_its_names(saved):
    mapping = {"time": "time", "features": ["HR"]}
    (only,) = opened(saved(time=TIME, HR=PULSE, steps=STEPS), wearables=[mapping]).wearables
    assert only.columns == ["HR"] and only.measures == {"HR": "heart_rate"}


def test_other_glucose_columns_are_other_sensors(saved):
    mgdl = CGM["glucose_mgdl"]
    columns = {"Dexcom GL": mgdl, "Libre GL": mgdl - 15 + STEPS / 9, "gl mmol": mgdl / 18}
    path = saved(time=TIME, **columns, HR=PULSE)
    assert list(opened(path, glucose_column="Dexcom GL").other_sensors) == ["Libre GL"]
    assert len(read_wearable(path)) == 300  # whichever glucose is meant


@pytest.mark.filterwarnings("ignore:.*dates are unknown")
@pytest.mark.parametrize(
    "times",
    [
        {"abs_time_hours": HOURS},
        {"Time (min)": np.round(HOURS * 60)},
        {"time_s": np.round(HOURS * 3600)},
        {"elapsed": (TIME - TIME[0].normalize()).astype(str)},
        {"run time": [f"{m // 60}:{m % 60:02}:00" for m in range(480, 1980, 5)]},
        {"days since start": HOURS / 24},
        {"weekday": 1, "days": HOURS // 24, "hours": HOURS % 24, "abs_time_hours": HOURS},
        {"day": (HOURS // 24 + 1).astype(int), "time": TIME.dt.strftime("%H:%M")},
    ],
    ids=lambda times: list(times)[-1],
)
def test_times_may_count_from_a_start(times, saved):
    carbs = np.where(np.arange(300) == 12, 40, np.nan)
    path = saved(**times, glucose=CGM["glucose_mgdl"], bpm=PULSE, carbs_g=carbs)
    expected = list(pd.Timestamp("1970-01-01 08:00") + (TIME - TIME[0]))
    with pytest.warns(UserWarning, match="dates are unknown"):
        assert read_glucose(path, timezone="Asia/Tokyo")["time"].tolist() == expected
    assert read_wearable(path, timezone="Asia/Tokyo")["time"].tolist() == expected
    assert read_events(path)["time"].tolist() == [expected[12]]
    assert not opened(path).glucose.clock.dated


@pytest.mark.parametrize(
    "columns",
    [
        {"minutes": [0, 30, 60, 90, 120], "glucose": [90, 150, 140, 120, 100]},
        {"time": HOURS, "glucose": CGM["glucose_mgdl"]},
        {"hour": HOURS % 24, "glucose": CGM["glucose_mgdl"]},
    ],
    ids=["tolerance test", "no unit", "no day"],
)
def test_other_numbers_are_no_times(columns, saved):
    assert opened(saved(**columns)).unused


def test_a_table_of_many_is_parsed_once_and_stored_by_patient(saved, tmp_path, monkeypatch):
    mgdl = np.tile(CGM["glucose_mgdl"], 2)
    sensors = {"cgm": mgdl, "libre glucose": mgdl + np.tile(STEPS, 2) / 9}
    ids, pulses = np.repeat(["a", "b"], 300), np.r_[PULSE, PULSE + 10]
    source = Source(str(saved(id=ids, time=np.tile(TIME, 2), **sensors, hr=pulses)))
    reads, read_grid = [], document.read_grid
    monkeypatch.setattr(document, "read_grid", lambda *args: reads.append(1) or read_grid(*args))
    ParsedFiles(tmp_path / "stored").keep(source, Reading())
    for patient, extra in (("a", 0), ("b", 10)):
        files = ParsedFiles(tmp_path / "stored")
        data = read_files(Patient(patient, [source]), Reading(wearable_offset="1h"), files)
        assert data.series["heart_rate"].values.tolist() == list(PULSE + extra)
        assert data.series["heart_rate"].times[0] - data.readings["time"].iloc[0] == 3600e6
        assert data.other_sensors["sensor"].tolist() == ["libre glucose"] * 300
    assert len(reads) == 1


def test_one_persons_stream_is_never_given_to_another(saved):
    kinds, ids = np.repeat(["hr", "steps"], 300), np.repeat(["a", "b"], 300)
    path = saved(id=ids, time=np.tile(TIME, 2), type=kinds, value=np.r_[PULSE, STEPS])
    with pytest.raises(InputError, match="but not 'a'"):
        read_wearable(path, stream="steps", patient="a")


def test_a_fault_in_a_stream_costs_that_stream(saved):
    stamps = TIME.astype(str).mask(np.arange(300) >= 150, "later")
    (recording,) = opened(saved(time=stamps, hr=PULSE)).wearables
    with pytest.raises(InputError, match=r"data\.csv: 150 of 300 timestamps cannot be read"):
        list(recording.batches(["heart_rate"], Notes()))


def test_a_fault_in_a_tables_glucose_costs_none_of_its_measures(saved, tmp_path):
    mgdl = CGM["glucose_mgdl"]
    table = saved(time=TIME, glucose_a=mgdl, glucose_b=mgdl + STEPS, hr=PULSE)
    sources = [Source(str(write(tmp_path / "export.csv", dexcom(CGM)))), Source(str(table))]
    found = read_files(Patient("p", sources), Reading())
    assert list(found.series) == ["heart_rate"] and len(found.readings) == 300
    assert "several columns may be glucose" in found.notes.with_effect("unused")[0].cause


def test_the_limit_on_expansion_holds(tmp_path, monkeypatch):
    monkeypatch.setattr("cgm_pipeline.files.sources.FREE_EXPANSION_BYTES", 1 << 20)
    rows = b"time,hr\n" + b"2024-03-01 13:00:00,60\n2024-03-01 13:00:01,60\n" * 200_000
    with pytest.raises(InputError, match="expands to more than"):
        read_wearable(write(tmp_path / "watch.csv.gz", gzip.compress(rows)))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_CASES", 6))))
def test_a_damaged_file_gives_samples_or_a_message(seed, tmp_path):
    measures = {"id": "a", "glucose": CGM["glucose_mgdl"], "hr": PULSE, "steps": STEPS}
    long = {"time": TIME, "type": "hr", "value": PULSE}
    layouts = [{"time": TIME} | measures, {"day": 1, "hours": HOURS} | measures, long]
    texts = [pd.DataFrame(columns).head(40).to_csv(index=False) for columns in layouts]
    steps = exports.apple_record(TIME[0], 5, "Watch", "StepCount")
    band = [{"ts": time, "value": 60} for time in TIME[:5]]
    texts += [
        exports.apple_health(CGM[:12], steps * 3),
        exports.ohio(CGM[:12], basis_heart_rate=band),
        exports.open_mhealth(CGM[:12]).replace("blood_glucose", "step_count"),
    ]
    path = write(tmp_path / "file", exports.damaged(texts[seed % 6], np.random.default_rng(seed)))
    with suppress(InputError):
        for recording in opened(path).wearables:
            for batch in recording.batches(recording.columns, Notes()):
                assert (np.diff(batch.times) > 0).all()
                assert not any(np.isinf(values).any() for values in batch.values.values())
