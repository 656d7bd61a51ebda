"""Exports that hold a watch's measures beside glucose: Apple Health, OhioT1DM, Open mHealth."""

import gzip
import json

import pandas as pd
import pytest

from cgm_pipeline import InputError, read_events, read_glucose, read_wearable
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.files import markup
from cgm_pipeline.files.sources import Source, list_sources
from cgm_pipeline.formats.contents import read_contents

import exports
from samples import readings, write
from stages import opened

SERIES = readings(count=48)
START = SERIES["time"][0]


def record(kind, value, start=0, end=0, source="Ann's Watch", unit="count", reason=None):
    first, last = (f"{START + pd.Timedelta(minutes=m)} +0000" for m in (start, end))
    note = f'<MetadataEntry key="HKInsulinDeliveryReason" value="{reason}"/>' if reason else ""
    return (
        f'<Record type="HKQuantityTypeIdentifier{kind}" sourceName="{source}" unit="{unit}" '
        f'startDate="{first}" endDate="{last}" value="{value}">{note}</Record>\n'
    )


@pytest.fixture
def apple(tmp_path):
    return lambda *more: write(tmp_path / "export.xml", exports.apple_health(SERIES, "".join(more)))


def test_apple_counts_the_phones_steps_only_where_the_watch_has_none(apple):
    phone = [record("StepCount", 90, at, at + 5, "Ann's iPhone") for at in (0, 5, 60)]
    path = apple(*phone, record("StepCount", 100, 0, 5), record("StepCount", 50, 5, 10))
    steps = read_wearable(path, stream="steps")
    assert steps["steps"].tolist() == [100, 50, 90] and steps["time"][0] == START
    assert steps.attrs["clock"] == "utc"
    with pytest.raises(InputError, match="Set stream to heart_rate or steps"):
        read_wearable(path)


def test_apples_units_are_converted(apple):
    path = apple(record("OxygenSaturation", 0.97, unit="%"))
    assert read_wearable(path, stream="spo2")["spo2"].tolist() == [97]


def test_apples_insulin_and_meals(apple):
    meal = record("DietaryCarbohydrates", 45, 10, 10, unit="g")
    events = read_events(
        apple(
            record("InsulinDelivery", 4.5, 5, 5, reason=2),
            f'<Correlation type="Food">{meal}</Correlation>{meal}',
            record("InsulinDelivery", 0.45, 30, 60, reason=1),
            record("InsulinDelivery", 12, 90, 90, reason=1),
        )
    )
    first = events.groupby("kind")["amount"].first().to_dict()
    assert first == {"bolus": 4.5, "carbs": 45, "basal_rate": 0.9, "long_acting": 12}
    assert (events["kind"] == "carbs").sum() == 1


def test_apple_is_read_once_despite_control_characters_and_names_nobody(apple, monkeypatch):
    passes, elements = [], markup.elements
    monkeypatch.setattr(markup, "elements", lambda *args: passes.append(1) or elements(*args))
    more = record("DietaryWater", 1, source="a\vb"), record("DietaryCarbohydrates", 45)
    contents = opened(apple(*more))
    assert contents.glucose.times.size == 48 and contents.log()
    assert [len(b.times) for b in contents.wearables[0].batches(["heart_rate"], Notes())] == [48]
    assert len(passes) == 1
    (unused,) = contents.notes
    assert "1 of its records" in unused.cause and "Water" not in str(unused)


def test_a_damaged_stream_of_apples_costs_no_other(apple):
    contents = opened(apple(record("StepCount", 1).replace("2024", "x")))
    assert contents.glucose and [each.kind for each in contents.wearables] == ["apple_heart_rate"]
    assert "in its steps" in contents.notes[0].cause


def test_the_limit_on_expansion_holds_for_a_watchs_xml(tmp_path, monkeypatch):
    monkeypatch.setattr("cgm_pipeline.files.sources.FREE_EXPANSION_BYTES", 1 << 20)
    text = exports.apple_health(SERIES, record("StepCount", 1) * 60_000)
    with pytest.raises(InputError, match="expands to more than"):
        read_wearable(write(tmp_path / "export.xml.gz", gzip.compress(text.encode())))


def test_ohios_band(tmp_path):
    def events(value):
        return [{"ts": time, "value": value} for time in SERIES["time"]]

    lists = {"basis_skin_temperature": events(86), "basis_air_temperature": events(70)}
    path = write(tmp_path / "1.xml", exports.ohio(SERIES, basis_gsr=events(0.01), **lists))
    skin = read_wearable(path, stream="skin_temperature")
    assert skin["skin_temperature"].to_numpy() == pytest.approx(30)
    assert skin["time"].tolist() == SERIES["time"].tolist()
    contents = opened(path)
    assert len(contents.wearables) == 2
    assert "basis_air_temperature" in contents.notes[0].cause


def point(user, time, **body):
    frame = {"effective_time_frame": {"date_time": f"{time.isoformat()}Z"}}
    return {"header": {"user_id": user}, "body": body | frame}


def test_open_mhealths_users_are_patients(tmp_path):
    points = [
        point(user, time, blood_glucose={"value": mgdl, "unit": "mg/dL"}, heart_rate={"value": bpm})
        for user, bpm in (("a", 60), ("b", 80))
        for time, mgdl in exports.pairs(SERIES)
    ]
    path = write(tmp_path / "all.json", json.dumps(points))
    assert read_glucose(path)["patient"].value_counts().to_dict() == {"a": 48, "b": 48}
    assert read_wearable(path, patient="b")["heart_rate"].tolist() == [80] * 48


def test_ai_readis_steps(tmp_path):
    def entry(minute, value):
        start, end = (f"2024-03-01T13:{m:02}:00Z" for m in (minute, minute + 1))
        frame = {"time_interval": {"start_date_time": start, "end_date_time": end}}
        quantity = {"value": value, "unit": "steps"}
        return {"base_movement_quantity": quantity, "effective_time_frame": frame}

    body = {"activity": [entry(0, 30), entry(1, ""), entry(2, 12)]}
    path = write(tmp_path / "1_activity.json", json.dumps({"header": {}, "body": body}))
    assert read_wearable(path)["steps"].tolist() == [30, 12]


def test_a_real_apple_export(shared):
    found = read_wearable(shared / "data/wearables/devices/apple_export.xml", stream="heart_rate")
    assert found["heart_rate"].tolist() == [74, 75]
    assert found["time"][0] == pd.Timestamp("2023-12-31 23:01:36")


def test_the_steps_of_a_watch_and_a_phone_add_up_to_the_known_totals(shared):
    archive = shared / "data/wearables/layouts/apple_watch_and_cgm.zip"
    totals = [
        batch.values["steps"].sum()
        for source in list_sources(archive, shared)
        for batch in opened(source).wearables[1].batches(["steps"], Notes())
    ]
    assert totals == [22_744, 16_415]


@pytest.mark.parametrize(
    ("file", "measures"),
    [
        ("wearables/multisensor/*/actiheart_MSS01.csv", "heart_rate activity rmssd"),
        ("wearables/cgmacros/*/*007.csv", "heart_rate steps activity"),
        ("wearables/bigideas/001/hr_*", "heart_rate"),
        ("wearables/bigideas/001/Food*", ""),
        ("t1d-uom/UoMsleep2301.csv", "heart_rate activity stress"),
    ],
)
def test_real_studies_tables_give_their_measures(file, measures, shared):
    (path,) = (shared / "data").glob(file)
    found = read_contents(Source(str(path)), Reading()).wearables
    assert [name for each in found for name in each.measures] == measures.split()
