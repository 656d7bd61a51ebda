"""One true count of steps or energy, however its file writes it. All the data is invented."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from cgm_pipeline import InputError, read_patient, read_wearable
from cgm_pipeline.data.units import HOUR, MINUTE
from cgm_pipeline.glycemia.breakdown import breakdown
from cgm_pipeline.glycemia.days import day_table
from cgm_pipeline.glycemia.episodes import episodes_of
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.prediction.inputs.wearable_history import measure_history
from cgm_pipeline.windows.plan import Windowing
from cgm_pipeline.windows.sampling import sample

import samples

ZONE, FIRST = "America/Chicago", pd.Timestamp("2024-06-17")
ONE_MINUTE, ONE_DAY = pd.Timedelta(minutes=1), pd.Timedelta(days=1)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def true_steps(seed=0, days=2):
    """Steps by the minute, in six walks a day."""
    rng, steps = np.random.default_rng(seed), np.zeros(days * 1440, int)
    for day in range(days):
        for hour in rng.choice(np.arange(6, 22, 2), 6, replace=False):
            start, length = day * 1440 + hour * 60 + rng.integers(50), rng.integers(12, 45)
            steps[start : start + length] = rng.integers(40, 130, length)
    return pd.Series(steps, pd.date_range(FIRST, periods=steps.size, freq="min", name="time"))


def rows(steps, **columns):
    return steps.rename("steps").reset_index().assign(**columns)


def by(steps, every):
    return steps.resample(every).sum()


def so_far(steps):
    return steps.groupby(steps.index.date).cumsum()


def stacked(*tables):
    return pd.concat(tables).sort_values("time", kind="stable")


def utc(times):
    return pd.DatetimeIndex(times).tz_localize(ZONE).tz_convert("UTC")


def apple(*sources):
    """Each source is a name, its amounts and their length."""
    records = [
        f'<Record type="HKQuantityTypeIdentifierStepCount" sourceName="{name}" unit="count" '
        f'startDate="{time} -0500" endDate="{time + length} -0500" value="{count}"/>'
        for name, steps, length in sources
        for time, count in steps[steps > 0].items()
    ]
    return {"export.xml": "<HealthData>\n" + "\n".join(records) + "\n</HealthData>"}


def open_mhealth(*sources, key="step_count", unit="steps"):
    def body(time, count, length):
        frame = {"start_date_time": time.isoformat(), "duration": {"value": 1, "unit": length}}
        return {
            key: {"value": count, "unit": unit},
            "effective_time_frame": {"time_interval": frame},
        }

    bodies = [
        {"body": body(time, count, length)}
        for steps, length in sources
        for time, count in zip(utc(steps.index), steps.tolist(), strict=True)
    ]
    return {"omh.json": json.dumps(bodies)}


def with_phone(steps, rng):
    late = pd.Timedelta(seconds=int(rng.integers(1, 59)))
    phone = (steps[steps > 0] * 0.9).round().shift(freq=late)
    return pd.concat([rows(phone, source="Pixel phone"), rows(steps[steps > 0], source="Band")])


def with_dips(steps, rng):
    totals = so_far(by(steps, "5min"))
    totals.iloc[[278, 279]] -= 40
    totals.iloc[275] = 0
    return rows(totals)


def by_activity(steps, rng):
    quarters = by(steps, "15min")
    parts = {"WALKING": quarters // 2, "RUNNING": quarters - quarters // 2}
    table = stacked(*(rows(own, activity_type=name, duration_s=900) for name, own in parts.items()))
    return stacked(table, table.sample(50, random_state=0))


def with_glitches(steps, rng):
    steps = steps.copy()
    steps.iloc[rng.integers(60, 300, 3)] = 1800
    return rows(steps)


def two_formats(steps, rng):
    late = steps.iloc[1440:]
    stamps = utc(late.index).strftime("%m/%d/%y %H:%M:%S")
    records = [{"dateTime": t, "value": str(n)} for t, n in zip(stamps, late, strict=True)]
    early = rows(steps.iloc[:1440]).to_csv(index=False)
    return {"early.csv": early, "steps-2024-06-18.json": json.dumps(records)}


WAYS = {
    "minutes": lambda s, rng: rows(s),
    "only when walking": lambda s, rng: rows(s[s > 0]),
    "with only some of its zeros": lambda s, rng: rows(s[(s > 0) | (rng.random(s.size) < 0.04)]),
    "hours": lambda s, rng: rows(by(s, "h")),
    "shuffled": lambda s, rng: rows(s).sample(frac=1, random_state=0),
    "a phone too": with_phone,
    "a running total": lambda s, rng: rows(so_far(s)),
    "a running total by the hour": lambda s, rng: rows(so_far(by(s, "h"))),
    "a running total, newest first": lambda s, rng: rows(so_far(s)).iloc[::-1],
    "a running total that never restarts": lambda s, rng: rows(s.cumsum() + 500_000),
    "a running total that dips": with_dips,
    "a running total among increments": lambda s, rng: stacked(
        rows(s[s > 0], source="app"), rows(so_far(s).iloc[59::60], source="null")
    ),
    "a total at midnight": lambda s, rng: stacked(rows(by(s, "D")), rows(by(s, "15min"))),
    "a total among hours": lambda s, rng: stacked(rows(by(s, "D")), rows(by(s, "h"))),
    "a total at the day's end": lambda s, rng: stacked(
        rows(by(s, "5min")), rows(by(s, "D").shift(1439, "min"))
    ),
    "a total where a day has no epochs": lambda s, rng: stacked(
        rows(s.iloc[:1440]), rows(by(s, "D"))
    ),
    "a row for each activity": by_activity,
    "starts and ends": lambda s, rng: rows(q := by(s, "20min"), end=q.index + 20 * ONE_MINUTE),
    "impossible minutes": with_glitches,
    "an offset in its own column": lambda s, rng: rows(s, time_offset="UTC-0500").assign(
        time=utc(s.index).tz_localize(None)
    ),
    "two formats on other days": two_formats,
    "a watch and a phone": lambda s, rng: apple(
        ("iPhone", s * 9 // 10, ONE_MINUTE), ("Watch", s, ONE_MINUTE)
    ),
    "a ring's one record a day": lambda s, rng: apple(
        ("iPhone", s.between_time("6:00", "9:00") // 2, ONE_MINUTE),
        ("Ring", by(s, "D"), ONE_DAY - ONE_MINUTE),
    ),
    "a total by its duration": lambda s, rng: open_mhealth((s[s > 0], "min"), (by(s, "D"), "d")),
}


def patient(folder, files, days=2, **settings):
    files = files if isinstance(files, dict) else {"watch.csv": files}
    glucose = samples.table(samples.readings(FIRST, days * 288))
    for name, text in ({"cgm.csv": glucose} | files).items():
        samples.write(folder / name, text if isinstance(text, str) else text.to_csv(index=False))
    return read_patient(folder, **{"timezone": ZONE} | settings)


def days_of(data):
    trace, settings = Trace.stored(data.readings, data.clock.zone), Glycemia()
    metrics = breakdown(trace, episodes_of(trace), settings, True)
    return day_table(trace, metrics, data.measures, data.entries, settings)


@pytest.mark.parametrize("way", WAYS)
def test_the_same_days_written_in_any_way_have_the_same_steps(tmp_path, way):
    seed = list(WAYS).index(way)
    steps = true_steps(seed)
    data = patient(tmp_path, WAYS[way](steps, np.random.default_rng(seed)))
    truth, timeline = by(steps, "D").tolist(), data.timeline()
    assert days_of(data)["steps_sum"].tolist() == approx(truth)
    assert timeline.groupby(timeline["time"].dt.date)["steps"].sum().tolist() == approx(truth)


@pytest.mark.parametrize(
    ("way", "code"),
    [
        ("a running total", "running_total"),
        ("impossible minutes", "too_fast"),
        ("a ring's one record a day", "totals_spread"),
        ("minutes", None),
    ],
)
def test_what_was_changed_is_said(tmp_path, way, code):
    data = patient(tmp_path, WAYS[way](true_steps(), np.random.default_rng(0)))
    assert [note.code for note in data.notes.with_effect("warning")] == [code] * bool(code)
    assert bool(data.series["steps"].doubt) == (code == "totals_spread")


def test_totals_of_weeks_are_refused_as_such(tmp_path):
    (text,) = apple(("Ring", by(true_steps(), "D"), 7 * ONE_DAY)).values()
    with pytest.raises(InputError, match="span several days"):
        read_wearable(samples.write(tmp_path / "export.xml", text))


def test_days_in_utc_are_warned_of(tmp_path):
    steps = true_steps()
    glucose = samples.table(samples.readings(FIRST), stamp="%Y-%m-%dT%H:%M:%S-05:00")
    files = apple(("Watch", steps, ONE_MINUTE)) | {"cgm.csv": glucose}
    assert patient(tmp_path, files, timezone=None).notes.having("days_in_utc")
    assert not patient(tmp_path, files).notes.having("days_in_utc")


def test_an_offset_column_gives_the_wearers_clock_without_a_zone(tmp_path):
    steps = true_steps()
    data = patient(tmp_path, WAYS["an offset in its own column"](steps, None), timezone=None)
    assert days_of(data)["steps_sum"].tolist() == by(steps, "D").tolist()


def test_an_offset_beside_times_of_no_stated_clock_is_named(tmp_path):
    (note,) = patient(tmp_path, rows(true_steps(), utc_offset="-05:00")).notes.having(
        "offset_unused"
    )
    assert "utc_offset" in str(note)


def test_an_hours_steps_lie_in_all_its_rows_and_mets_are_weighed_by_time(tmp_path):
    hours = by(true_steps(), "h")
    parts = [
        rows(hours, activity_type="WALKING", active_time_s=900, met=5),
        rows(hours * 0, activity_type="SEDENTARY", active_time_s=2700, met=1),
    ]
    table = stacked(*parts).assign(duration_s=3600, motion_intensity_mean=3)
    timeline = patient(tmp_path, table).timeline()
    assert timeline["steps"].to_numpy() == approx(np.repeat(hours.to_numpy() / 12, 12))
    assert timeline["activity"].to_numpy() == approx(2)


def test_energy_may_be_a_running_total_and_a_flag_marks_time_off(tmp_path):
    steps = true_steps()
    off = (steps.index.hour == 3).astype(int)
    table = rows(steps, totalEnergyExpenditure=so_far(steps * 0 + 1.5).to_numpy(), offWrist=off)
    data = patient(tmp_path, table)
    assert read_wearable(tmp_path / "watch.csv")["energy"].sum() == approx(1.5 * (steps.size - 1))
    assert days_of(data)["energy_coverage_percent"].tolist() == approx([100 * 23 / 24] * 2, abs=0.1)
    hourly = data.timeline(60)
    assert hourly.index[hourly["steps"].isna()].tolist() == [3, 27]


def test_ai_readis_calories_are_energy(tmp_path):
    kcal = true_steps().iloc[:100] * 0 + np.arange(100) % 4
    (text,) = open_mhealth((kcal, "min"), key="calories_value", unit="kcal").values()
    assert read_wearable(samples.write(tmp_path / "a.json", text))["energy"].sum() == 150


def test_packed_codes_are_no_steps(tmp_path):
    codes = true_steps().iloc[:120] * 0 + np.resize([0, 8, 38, 70, 102, 136, 161], 120)
    (text,) = open_mhealth((codes, "min"), key="base_movement_quantity").values()
    with pytest.raises(InputError, match="packed codes"):
        read_wearable(samples.write(tmp_path / "a.json", text))


def test_no_forecast_sees_a_piece_before_its_whole_interval_has_ended(tmp_path):
    walk = pd.Series([3000], [FIRST + 12 * 60 * ONE_MINUTE])
    early = true_steps().iloc[:600] * 0 + 1
    files = apple(("Watch", early, ONE_MINUTE), ("Watch", walk, 50 * ONE_MINUTE))
    data = patient(tmp_path, files, features=["steps"])
    noon = utc(walk.index).as_unit("us").asi8[0]
    assert data.timeline().set_index("time")["steps"][utc(walk.index)].item() == 300
    times = noon + np.arange(0, HOUR + 1, 5 * MINUTE)
    history = measure_history(data.measures, {"steps": MINUTE}, times)
    assert times[history.any(axis=1)][0] == noon + 50 * MINUTE
    edges = times[None, :]
    slots = sample(data, data.inventory.asked, edges, Windowing(sampling="mean"), by_end=True)[0]
    assert next(iter(slots.values())).tolist() == [0] * 9 + [3000, 0, 0]


ACTIGRAPH = """------------ Data File Created By ActiGraph GT3X ActiLife v6 date format M/d/yyyy ---
Start Time {start}
Start Date 10/26/2024
Epoch Period (hh:mm:ss) {epoch}
Current Battery Voltage: 4.1     Mode = {mode}
--------------------------------------------------
"""


def actigraph(folder, start="22:00:00", epoch="00:01:00", mode="1"):
    header = ACTIGRAPH.format(start=start, epoch=epoch, mode=mode)
    lines = "".join(f"{200 + row},{row % 7},9\n" for row in range(600))
    return samples.write(folder / "counts.csv", header + lines)


def test_epochs_counted_from_a_start_run_on_through_a_clock_change(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        times = read_wearable(actigraph(tmp_path), timezone="Europe/Paris")["time"]
    assert len(times) == 600 and str(times.iloc[-1]) == "2024-10-27 06:59:00+01:00"


@pytest.mark.parametrize(
    "field",
    [
        {"epoch": "99999999999999:00:00"},
        {"epoch": "99:00:00"},
        {"epoch": "00:00:00"},
        {"epoch": "00:99:00"},
        {"start": "99999999999999:00:00"},
        {"start": "25:00:00"},
        {"mode": "9" * 5000},
    ],
)
def test_an_absurd_actigraph_header_is_refused(tmp_path, field):
    with pytest.raises(InputError, match="header"):
        read_wearable(actigraph(tmp_path, **field))


@pytest.mark.parametrize("mapped", [False, True])
def test_a_row_called_total_is_nobody(tmp_path, mapped):
    people = [rows(true_steps().iloc[:700], patient_id=name) for name in "AB"]
    table = pd.concat([*people, people[0].tail(1).assign(patient_id="Total", steps=99)])
    mapping = [{"time": "time", "features": ["steps"], "patient": "patient_id"}] * mapped
    path = samples.write(tmp_path / "all.csv", table.to_csv(index=False))
    assert set(read_wearable(path, wearables=mapping)["patient"]) == {"A", "B"}


def test_every_column_of_numbers_that_is_not_used_is_listed(tmp_path):
    table = rows(true_steps(), floors=2)
    long = table.rename(columns={"steps": "value"}).assign(type="steps")
    mapping = [{"time": "time", "features": ["steps"]}]
    for name, (own, maps) in {"a": (table, []), "b": (long, []), "c": (table, mapping)}.items():
        notes = patient(tmp_path / name, own, wearables=maps).notes.with_effect("unused")
        assert sum("floors" in note.cause for note in notes) == 1, name
    actigraph(tmp_path / "d")
    assert any("column 3" in note.cause for note in patient(tmp_path / "d", {}).notes)


@pytest.mark.parametrize("person", [2301, 2305])
def test_t1d_uoms_daily_steps_are_its_activity_files_own_sums(shared, person):
    path = shared / f"data/t1d-uom-watch/UoMActivity{person}.csv"
    written = pd.read_csv(path).drop_duplicates()
    own = written.groupby(pd.to_datetime(written["activity_ts"], dayfirst=True).dt.date)
    table = read_wearable(path)
    found = table.groupby(table["time"].dt.date)["steps"].sum()
    assert found.to_dict() == approx(own["step_count"].sum().to_dict(), rel=0.03)
    assert table["activity"].median() >= 1  # METs
