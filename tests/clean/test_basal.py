"""Insulin ends where its record ends."""

import json

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import read_patient
from cgm_pipeline.data.basal import basal_delivered
from cgm_pipeline.data.units import DAY, HOUR

from exports import glooko_file, lines, tidepool_entry
from traces import heard, live

MIDNIGHT = pd.Timestamp("2024-03-14")
CARELINK = "Index;Date;Time;Basal Rate (U/h);Bolus Volume Delivered (U);Suspend;"
CARELINK += "Sensor Glucose (mg/dL);ISIG Value;Bolus Source"


def at(minutes):
    return MIDNIGHT + pd.Timedelta(minutes=int(minutes))


def patient_with(folder, *logs):
    live(3 * 96, 15, start=MIDNIGHT).to_csv(folder / "cgm.csv", index=False)
    for number, log in enumerate(logs):
        suffix = {"<": "xml", "[": "json"}.get(log[0], "csv")
        (folder / f"log{number}.{suffix}").write_text(log)
    return heard(read_patient, folder, timezone="UTC")[0]


def basal_by_day(patient, days=1):
    """Return the units of each day, and the hours for which the rate is known."""
    rates = patient.entries[patient.entries["kind"] == "basal_rate"]
    edges = MIDNIGHT.value // 1000 + DAY * np.arange(days + 1)
    units, known = basal_delivered(rates["time"].to_numpy(), rates["amount"].to_numpy(), edges)
    return units, known / HOUR


def apple_doses(doses):
    """Each dose is its start, its minutes, its units, and 1 for basal or 2 for bolus."""
    records = (
        '<Record type="HKQuantityTypeIdentifierInsulinDelivery" sourceName="App" unit="IU" '
        f'startDate="{at(start)} +0000" endDate="{at(start + length)} +0000" value="{units}">'
        f'<MetadataEntry key="HKInsulinDeliveryReason" value="{reason}"/></Record>'
        for start, length, units, reason in doses
    )
    return f"<HealthData>{''.join(records)}</HealthData>"


# Each writer takes basal records as (start, minutes, U/h) and boluses as (start, U).
def apple(records, boluses):
    basal = [(start, length, rate * length / 60, 1) for start, length, rate in records]
    return [apple_doses([*basal, *((start, 0, units, 2) for start, units in boluses)])]


def glooko(records, boluses):
    basal = "Timestamp,Insulin Type,Duration (minutes),Percentage (%),Rate,Insulin Delivered (U)"
    bolus = "Timestamp,Insulin Type,BG (mg/dl),Carbs (g),Ratio,Insulin Delivered (U)"
    return [
        glooko_file(basal, [(at(s), "Scheduled", n, "", r, "") for s, n, r in records[::-1]]),
        glooko_file(bolus, [(at(start), "Normal", "", "", "", u) for start, u in boluses]),
    ]


def tidepool(records, boluses, per_minute=60_000):
    found = [tidepool_entry(at(s), "basal", rate=r, duration=n * per_minute) for s, n, r in records]
    return [json.dumps(found + [tidepool_entry(at(s), "bolus", normal=u) for s, u in boluses])]


def nightscout(records, boluses):
    found = [(s, {"eventType": "Temp Basal", "absolute": r, "duration": n}) for s, n, r in records]
    found += [(start, {"eventType": "Bolus", "insulin": units}) for start, units in boluses]
    return [json.dumps([{"created_at": f"{at(s).isoformat()}Z", **own} for s, own in found])]


def every_five_minutes(records):
    return [(at(t), r) for start, length, r in records for t in range(start, start + length, 5)]


def tandem(records, boluses):
    rows = [["Device Type", "Serial Number", "Event Date Time", "Commanded Basal Dose (units)"]]
    rows += [["Mobi", 1, time, rate / 12] for time, rate in every_five_minutes(records)]
    rows += [["Type", "Completion Date Time", "Insulin Delivered"]]
    return [lines(rows + [["Bolus", at(start), units] for start, units in boluses])]


def diary(boluses):
    return lines([["time", "Bolus (U)"], *((at(start), units) for start, units in boluses)])


def with_lengths(records, boluses):
    rows = [(at(start), rate, length) for start, length, rate in records]
    return [lines([["time", "Basal rate (U/h)", "Duration (min)"], *rows]), diary(boluses)]


def sampled(records, boluses):
    return [lines([["time", "Basal rate (U/h)"], *every_five_minutes(records)]), diary(boluses)]


WRITERS = {
    **{f.__name__: f for f in (apple, glooko, tidepool, nightscout, tandem, with_lengths, sampled)},
    "tidepool in minutes": lambda *day: tidepool(*day, per_minute=1),
    "overlapping exports": lambda r, b: nightscout(r[:-3], b) + nightscout(r[3:], b),
    "two services": lambda r, b: tidepool(r[::2], b) + apple(r, b[1:]),
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("way", WRITERS)
def test_one_true_day_has_the_same_totals_however_it_is_written(way, seed, tmp_path):
    rng = np.random.default_rng([seed, len(way)])
    edges = [0, *np.sort(rng.choice(range(30, 1440, 30), 11, replace=False)).tolist(), 1440]
    rates = (rng.integers(0, 8, 12) * 0.3).round(1).tolist()  # a rate of 0 is a suspension
    is_recorded = rng.permutation(12) >= 3
    records = [(edges[n], edges[n + 1] - edges[n], rates[n]) for n in np.flatnonzero(is_recorded)]
    boluses = [(start, int(rng.integers(1, 9))) for start in (430, 750, 1130)]
    patient = patient_with(tmp_path, *WRITERS[way](records, boluses))

    units = sum(length * rate / 60 for _, length, rate in records)
    hours = sum(length / 60 for _, length, _ in records)
    np.testing.assert_allclose(basal_by_day(patient), [[units], [hours]])
    timeline = patient.timeline()
    assert timeline["basal_units"].sum() == pytest.approx(units)
    assert timeline["basal_units"].count() == pytest.approx(hours * 12)
    assert timeline["bolus_units"].sum() == sum(units for _, units in boluses)


@pytest.mark.parametrize("minutes", [0, 1, 24 * 60, 42 * 60])
def test_an_injection_counts_whole_however_long_it_acts(minutes, tmp_path):
    doses = apple_doses([(1320, minutes, 14, 1), (1320 + 1380, minutes, 15, 1)])
    days = patient_with(tmp_path, doses).timeline(1440)
    assert days["long_acting_units"].tolist()[:2] == [14, 15]
    assert days["basal_units"].isna().all()


def carelink(*rows):
    """Each row is its minute, and its rate, units, state of the pump and source."""
    cells = [
        [1, f"{at(minute):%Y/%m/%d}", f"{at(minute):%H:%M:%S}", *own[:3], "", "", *own[3:]]
        for minute, *own in rows
    ]
    return lines([CARELINK.split(";"), *cells[::-1]], ";")


def test_a_schedule_that_the_pump_did_not_follow_is_no_delivery(tmp_path):
    schedule = [(minute, 0.5, "", "", "") for minute in range(0, 3 * 1440 + 1, 360)]
    total = (1440, "", 20, "", "CLOSED_LOOP_AUTO_INSULIN")
    patient = patient_with(tmp_path, carelink(*schedule, total))
    np.testing.assert_equal(basal_by_day(patient, 3), ([12, np.nan, 12], [24, 0, 24]))
    assert "SmartGuard" in patient.notes.having("log_format")[0].cause
    assert set(patient.events["kind"]) == {"basal_rate"}


def test_the_schedule_does_not_run_through_a_suspension(tmp_path):
    schedule = [(minute, 1, "", "", "") for minute in range(0, 1441, 360)]
    states = [(300, "USER_SUSPEND"), (480, "NORMAL_PUMPING")]
    log = carelink(*schedule, *((minute, "", "", state, "") for minute, state in states))
    np.testing.assert_allclose(basal_by_day(patient_with(tmp_path, log)), [[21], [24]])


def test_nightscouts_suspension_interrupts_a_temporary_rate(tmp_path):
    (log,) = nightscout([(0, 240, 1)], [])
    pause = {"created_at": f"{at(60).isoformat()}Z", "eventType": "Suspend Pump", "duration": 60}
    patient = patient_with(tmp_path, json.dumps([*json.loads(log), pause]))
    np.testing.assert_allclose(basal_by_day(patient), [[3], [4]])
