"""Doses and meals: what was delivered, once, from every format that carries it."""

import json
import random
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cgm_pipeline import InputError, read_events
from cgm_pipeline.clean.basal import delivered_rates
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.patient import load_patient
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.files.sources import Source

import exports
import samples
from exports import glooko_file, lines, tidepool_entry
from runs import cli
from samples import NAME, readings, write

SERIES = readings("2024-03-14 06:00", 30)


def at(clock, day="2024-03-14"):
    return pd.Timestamp(f"{day} {clock}")


def listed(events):
    if events["time"].dtype == "int64":  # as stored
        events = events.assign(time=pd.to_datetime(events["time"], unit="us"))
    if "record_ends" in events:  # test_basal.py has those
        events = events[~events["record_ends"]]
    rows = events[["time", "kind", "amount"]].dropna().to_numpy()
    return [(f"{pd.Timestamp(t):%H:%M}", kind, round(amount, 3)) for t, kind, amount in rows]


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_events(write(tmp_path / "log.csv", content), **options)


MEAL = [("07:00", "bolus", 4), ("07:00", "carbs", 45)]
EVENING = [("22:00", "long_acting", 12)]
BASAL = [("06:00", "basal_rate", 0.8), ("08:00", "basal_rate", 0), ("08:30", "basal_rate", 0.8)]


def dexcom(subtypes=("Fast-Acting", "Long-Acting"), names="Insulin Value (u),Carb Value (grams)"):
    header = "Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Event Subtype,Patient Info,"
    header += f"Glucose Value (mg/dL),{names}"
    rows = [
        (1, "", "FirstName", "", NAME, "", "", ""),
        (2, at("06:00"), "EGV", "", "", 100, "", ""),
        (3, at("07:00"), "Insulin", subtypes[0], "", "", "4.00", ""),
        (4, at("07:00"), "Carbs", "", "", "", "", 45),
        (5, at("22:00"), "Insulin", subtypes[1], "", "", 12, ""),
    ]
    return lines([header.split(","), *rows])


LIBRE = [
    "Device",
    "Serial Number",
    "Device Timestamp",
    "Record Type",
    "Historic Glucose mg/dL",
    "Scan Glucose mg/dL",
    "Non-numeric Rapid-Acting Insulin",
    "Rapid-Acting Insulin (units)",
    "Non-numeric Food",
    "Carbohydrates (grams)",
    "Carbohydrates (servings)",
    "Non-numeric Long-Acting Insulin",
    "Long-Acting Insulin (units)",
    "Notes",
    "Strip Glucose mg/dL",
    "Ketone mmol/L",
    "Meal Insulin (units)",
    "Correction Insulin (units)",
    "User Change Insulin (units)",
]


def libre(translated=False):
    header = [f"Spalte {n} mg/dL" if "mg/dL" in h else f"Spalte {n}" for n, h in enumerate(LIBRE)]

    def row(clock, kind, cells):
        return ["Libre", 1, at(clock), kind, *(cells.get(c, "") for c in range(4, len(LIBRE)))]

    rows = [
        row("06:00", 0, {4: 100}),
        row("07:00", 4, {16: 3, 17: 1.5, 18: -0.5}),
        row("07:00", 5, {9: 45, 13: NAME}),
        row("12:00", 5, {10: 3}),
        row("22:00", 4, {12: 12}),
        row("22:00", 4, {12: 12}),
    ]
    return lines([header if translated else LIBRE, *rows])


def carelink(*entries):
    header = [
        "Index",
        "Date",
        "Time",
        "Basal Rate (U/h)",
        "Temp Basal Amount",
        "Temp Basal Type",
        "Temp Basal Duration (h:mm:ss)",
        "Bolus Type",
        "Bolus Volume Selected (U)",
        "Bolus Volume Delivered (U)",
        "BWZ Estimate (U)",
        "BWZ Carb Input (grams)",
        "Sensor Glucose (mg/dL)",
        "ISIG Value",
        "Event Marker",
        "Bolus Source",
    ]
    rows = [
        [1, "2024/03/14", f"{clock}:00", *(cells.get(c, "") for c in range(3, len(header)))]
        for clock, cells in entries
    ]
    return lines([header, *rows[::-1]], ";")


CARELINK = carelink(
    ("00:00", {9: "0", 15: "CLOSED_LOOP_AUTO_INSULIN"}),
    ("06:00", {3: "0,8"}),
    ("07:00", {10: "5,0", 11: "45,00"}),
    ("07:00", {7: "Normal", 8: "5,0"}),
    ("07:00", {7: "Normal", 8: "5,0", 9: "4,0"}),
    ("08:00", {4: "0", 5: "Percent", 6: "00:30:00"}),
)
TREATMENTS = [
    {"eventType": kind, "created_at": f"{at(clock).isoformat()}Z", **fields}
    for clock, kind, fields in [
        ("07:00:00", "Meal Bolus", {"insulin": 4, "carbs": 45, "notes": NAME}),
        ("07:00:03", "Correction Bolus", {"insulin": 4, "carbs": None}),
        ("07:30:00", "Bolus", {"insulin": 9, "isValid": False}),
        ("07:40:00", "Bolus", {"insulin": 0.7, "type": "PRIMING"}),
        ("08:00:00", "Temp Basal", {"absolute": 0, "duration": 30}),
        ("22:00:00", "Bolus", {"insulin": 12, "isBasalInsulin": True}),
    ]
]
TIDEPOOL = [
    tidepool_entry(at("06:00"), "basal", rate=0.8, deliveryType="scheduled"),
    tidepool_entry(at("07:00"), "bolus", normal=1, extended=3, expectedExtended=5),
    tidepool_entry(at("07:00"), "wizard", carbInput=45, recommended={"net": 6}),
    tidepool_entry(at("07:00"), "food", nutrition={"carbohydrate": {"net": 45}}, name=NAME),
    tidepool_entry(at("08:00"), "basal", deliveryType="suspend", suppressed={"rate": 0.8}),
    tidepool_entry(at("08:30"), "basal", rate=0.8, deliveryType="scheduled"),
    tidepool_entry(
        at("22:00"), "insulin", dose={"total": 12}, formulation={"simple": {"actingType": "long"}}
    ),
]
TANDEM = lines(
    [
        ["Device Type", "Serial Number", "Event Date Time", "Commanded Basal Dose (units)"],
        *(["Mobi", 1, at(clock), round(rate / 12, 6)] for clock, _, rate in BASAL),
        ["Type", "Completion Date Time", "Insulin Delivered", "Food Delivered", "Carb Size"],
        ["Bolus", at("07:00"), 4, 3, 45],
    ]
)
OHIO = exports.ohio(
    SERIES,
    basal=[{"ts": at("06:00"), "value": 0.8}],
    temp_basal=[{"ts_begin": at("08:00"), "ts_end": at("08:30"), "value": 0}],
    bolus=[{"ts_begin": at("07:00"), "type": "normal", "dose": 4, "bwz_carb_input": 40}],
    meal=[{"ts": at("07:00"), "type": NAME, "carbs": 45}],
)
LOGS = {
    "dexcom": (dexcom(), MEAL + EVENING),
    "dexcom-de": (
        dexcom(("Schnell wirkend", "Lang wirkend"), "Insulinwert (E),Kohlenhydrate (Gramm)"),
        MEAL + EVENING,
    ),
    "libre": (libre(), MEAL + EVENING),
    "libre-translated": (libre(translated=True), MEAL + EVENING),
    "carelink": (CARELINK, MEAL + BASAL),
    "nightscout": (json.dumps(TREATMENTS), MEAL + BASAL[1:2] + EVENING),
    "nightscout-csv": (pd.DataFrame(TREATMENTS).to_csv(), MEAL + BASAL[1:2] + EVENING),
    "tidepool": (json.dumps(TIDEPOOL), MEAL + BASAL + EVENING),
    "tidepool-csv": (pd.DataFrame(TIDEPOOL).to_csv(), MEAL + BASAL + EVENING),
    "tidepool-flat": (pd.json_normalize(TIDEPOOL).to_csv(), MEAL + BASAL + EVENING),
    "tidepool-xlsx": (exports.tidepool_xlsx(SERIES), [("06:27", "bolus", 2.5)]),
    "tandem": (TANDEM, MEAL + BASAL),
    "ohio": (OHIO, MEAL + BASAL),
    "xdrip": (exports.xdrip(SERIES), [("06:27", "bolus", 2.5), ("06:27", "carbs", 40)]),
    "d1namo": (
        "date,time,fast_insulin,slow_insulin,comment\n"
        f"2024-03-14,07:00:00,4,,{NAME}\n2024-03-14,22:00:00,0,12,\n",
        MEAL[:1] + EVENING,
    ),
    "t1d_uom": (
        "basal_ts,basal_dose,insulin_kind\n04/03/2024 08:00,0,R\n04/03/2024 22:00,12,L\n",
        BASAL[1:2] + EVENING,
    ),
    "table": (
        "Date,Time,Bolus (U),Carbs (g),Carb ratio (g/U),Suggested bolus (U)\n"
        "2024-03-14,07:00,4,45 g,10,5\n",
        MEAL,
    ),
}


@pytest.mark.parametrize("name", LOGS)
def test_what_was_delivered_counts_once(name, read):
    content, expected = LOGS[name]
    events = read(content)
    assert listed(events) == sorted(expected)
    assert list(events)[:3] == ["time", "kind", "amount"]
    assert events.attrs["format"] == name.partition("-")[0]
    assert NAME not in str(events.attrs)


GLOOKO = {
    "cgm_data_1.csv": exports.glooko(SERIES, "de"),
    "cgm_carbs_data_1.csv": glooko_file("Zeitstempel,KH (g)", [(at("07:01"), "45,0")], "de"),
    **{
        name: glooko_file(f"Zeitstempel,{header}", rows, "de")
        for name, header, rows in [
            (
                "Insulin data/bolus_data_1.csv",
                "Typ,BZ (mg/dl),KH (g),Faktor,Abgegeben (E),Sofort (E),Verzögert (E),Seriennummer",
                [(at("07:00"), "Dual", 150, "45,0", 10, "4,0", 1, 3, 1)],
            ),
            (
                "Insulin data/basal_data_1.csv",
                "Typ,Dauer (Minuten),Prozentsatz (%),Rate,Abgegeben (E),Seriennummer",
                [
                    (at("06:00"), "Geplant", 120, "", "0,8", "", 1),
                    (at("08:00"), "Unterbrechen", 30, "", "", "", 1),
                    (at("08:30"), "Geplant", 30, "", "", "0,4", 1),
                ],
            ),
            (
                "Insulin data/insulin_data_1.csv",
                "Bolus gesamt (E),Insulin gesamt (E),Basal gesamt (E),Seriennummer",
                [(at("23:59"), 4, 20, 16, 1)],
            ),
            (
                "Manual data/manual_insulin_data_1.csv",
                "Name,Wert,Insulin-Typ",
                [(at("22:00"), "Tresiba", 12, "")],
            ),
        ]
    },
}


def test_glookos_zip_without_its_daily_totals(tmp_path):
    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        for name, content in GLOOKO.items():
            archive.writestr(name, content)
    assert listed(read_events(tmp_path / "export.zip")) == sorted(MEAL + BASAL + EVENING)


def test_carelinks_micro_boluses_are_basal_and_equal_halves_are_two(read):
    text = carelink(
        ("06:00", {3: "0"}),
        ("06:05", {9: "0,1", 15: "CLOSED_LOOP_MICRO_BOLUS"}),
        ("07:00", {7: "Dual (normal part)", 9: "2"}),
        ("07:00", {7: "Dual (square part)", 9: "2"}),
    )
    rates = [("06:00", "basal_rate", 0), ("06:05", "basal_rate", 1.2), ("06:10", "basal_rate", 0)]
    assert listed(read(text)) == [*rates, ("07:00", "bolus", 2), ("07:00", "bolus", 2)]


def test_carelinks_markers_come_with_a_warning(read):
    markers = [("07:00", {14: cell}) for cell in ("Insulin: 4,00", "Meal: 45,00grams") * 2]
    with pytest.warns(UserWarning, match="which insulin"):
        assert listed(read(carelink(*markers))) == MEAL


def test_a_diary_keeps_equal_doses_and_counts_what_it_drops(read):
    rows = ["14/03/2024 07:00,2"] * 2 + ["14/03/2024 08:00,0", "14/03/2024 08:10,", "15/03/2024,3"]
    rows += [",3", "14/03/2024 09:00,-1", f"14/03/2024 09:10,{NAME}", "41/03/2024 09:00,1"]
    events = read("bolus_ts,bolus_dose\n" + "\n".join(rows) + "\n")
    assert listed(events) == [("07:00", "bolus", 2)] * 2
    assert events.attrs["dropped"] == {
        "no time": 2,
        "impossible amount": 1,
        "not a number": 1,
        "unreadable timestamp": 1,
    }


DIARY = f"who,when,what,how much,note\na,2024-03-14 07:00,shot,4,{NAME}\n"
DIARY += "a,2024-03-14 07:00,Meal,45,\nb,2024-03-14 08:00,shot,1,\n"
MAPPINGS = [
    {"time": "when", "patient": "who", kind: "How much", "where": {"what": word}}
    for kind, word in (("bolus", "shot"), ("carbs", "meal"))
]


def test_any_table_through_a_mapping(read):
    events = read(DIARY, logs=MAPPINGS, timezone="Asia/Tokyo")
    assert listed(events[events["patient"] == "a"]) == MEAL
    assert events["time"].iloc[-1] == pd.Timestamp("2024-03-13 23:00Z")


@pytest.mark.parametrize(
    ("content", "logs", "message"),
    [
        (DIARY, (), "no doses or meals.*logs"),
        (DIARY, {"time": "when"}, "at least one of bolus"),
        (DIARY, {"time": "when", "bolus": "how mch", "files": "log*"}, "did you mean 'how much'"),
        (DIARY + DIARY, {"time": "when", "bolus": "what"}, "most amounts are text"),
        ("time,bolus\n03/04/2024 07:00,4\n", (), "Set date_order"),
    ],
    ids=range(5),
)
def test_a_refusal_names_the_cause(content, logs, message, read):
    with pytest.raises(InputError, match=message):
        read(content, logs=logs)


@pytest.fixture
def of_patient(tmp_path):
    def events(*contents, series=SERIES, patient="a", **settings):
        texts = enumerate([samples.table(series), *contents])
        sources = [Source(str(write(tmp_path / f"{number}.csv", text))) for number, text in texts]
        return read_files(Patient(patient, sources), Reading(**settings))

    return events


def test_overlapping_files_count_once_but_a_second_dose_counts(of_patient):
    pen = "time,bolus\n2024-03-14 07:00:40,4\n2024-03-14 07:01:10,4\n"
    found = of_patient(dexcom(), dexcom(), pen)
    assert listed(found.entries) == [*MEAL, ("07:01", "bolus", 4), *EVENING]
    assert [file.dropped.get("copy of another entry") for file in found.inputs[-3:]] == [None, 3, 1]


def test_the_cgm_settles_the_date_order_and_shows_a_wrong_year(of_patient):
    log = "time,bolus\n03/04/2024 07:00,4\n03/04/2042 09:00,1\n"
    found = of_patient(log, series=readings("2024-03-04 06:00", 30))
    assert found.entries["time"].tolist() == [at("07:00", "2024-03-04").value // 1000]
    assert found.inputs[-1].dropped == {"far outside the CGM's span": 1}


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (json.dumps(TREATMENTS)[:-20], "damaged"),
        (json.dumps(TREATMENTS), "Set timezone"),
        ("time,bolus\n2020-03-14 07:00,4\n", "within two days"),
        ("bolus_ts,bolus_dose\n" + f"1 {NAME},4\n" * 5, "cannot be read"),
    ],
    ids=range(4),
)
def test_a_bad_log_costs_only_itself(bad, cause, of_patient):
    found = of_patient(bad, dexcom())
    assert listed(found.entries) == MEAL + EVENING
    (warning,) = found.notes.warnings
    assert "1.csv" in warning and cause in warning and NAME not in warning


def test_the_offset_moves_the_cgms_own_entries_but_not_a_diarys(of_patient):
    found = of_patient(dexcom(), "time,bolus\n2024-03-14 12:00,1\n", offset="1h")
    assert [clock for clock, _, _ in listed(found.entries)] == ["08:00", "08:00", "12:00", "23:00"]


def test_nobody_gets_another_patients_doses(of_patient):
    assert listed(of_patient(DIARY, patient="b", logs=MAPPINGS).entries) == [("08:00", "bolus", 1)]
    assert of_patient(DIARY, patient="c", logs=MAPPINGS).entries.empty


MINUTES = st.integers(0, 60)


@settings(max_examples=20)
@given(
    st.dictionaries(MINUTES, st.integers(0, 5)),
    st.dictionaries(MINUTES, st.tuples(st.integers(0, 200), MINUTES, st.booleans())),
)
def test_temporary_rates_agree_with_a_pump_run_minute_by_minute(schedule, temporary):
    schedule = {0: 1} | schedule
    rows = [(minute, "basal_rate", rate, np.nan) for minute, rate in schedule.items()]
    rows += [
        (minute, "temporary_percent" if is_share else "temporary_rate", amount, length)
        for minute, (amount, length, is_share) in temporary.items()
    ]
    entries = pd.DataFrame(rows, columns=["time", "kind", "amount", "minutes"]).sort_values("time")
    found = delivered_rates(entries.assign(time=entries["time"] * MINUTE), Notes())
    planned, amount, left, is_share = 0, 0, 0, False
    for minute in range(125):
        planned = schedule.get(minute, planned)
        amount, left, is_share = temporary.get(minute, (amount, left - 1, is_share))
        running = planned * amount / 100 if is_share else amount
        latest = np.searchsorted(found["time"], minute * MINUTE, "right") - 1
        assert found["amount"].iloc[latest] == pytest.approx(running if left > 0 else planned)


def test_a_run_stores_each_patients_events_and_survives_a_bad_log(tmp_path):
    logs = {
        "diary": DIARY.replace("\na,", "\ndiary,"),
        "pump": TANDEM,
        "bad": 'bolus_ts,bolus_dose\n14/03/2024 07:00,"4\n' + "14/03/2024 08:00,1\n" * 9,
    }
    for seed, (patient, log) in enumerate(logs.items()):
        glucose = samples.table(readings("2024-03-14 06:00", 30, seed=seed))
        write(tmp_path / "data" / patient / "cgm.csv", glucose)
        write(tmp_path / "data" / patient / "log.csv", log)
    config = write(tmp_path / "config.yaml", json.dumps({"logs": MAPPINGS}))
    targets = [f"data/interim/{patient}/ingest" for patient in logs]
    cli("run", tmp_path / "data", *targets, "--workdir", tmp_path / "w", "--configfile", config)
    events = [listed(load_patient(tmp_path / "w" / target).entries) for target in targets]
    assert events == [MEAL, sorted(MEAL + BASAL), []]
    bad = tmp_path / "w/data/interim/bad/ingest"
    assert len(load_patient(bad).readings) == 30
    (warning,) = load_patient(bad).notes.warnings
    assert "log.csv" in warning and "quotation mark" in warning
    for path in (tmp_path / "w").rglob("*"):
        assert not path.is_file() or NAME.encode() not in path.read_bytes()


def test_the_totals_of_real_logs(shared):
    folder = shared / "data" / "studies"
    expected = pd.read_csv(folder / "expected.csv", index_col="file")
    totals = {"bolus": ["boluses", "bolus_units"], "carbs": ["meals", "carbs_g"]}
    for file, row in expected.dropna(subset=["boluses", "meals"], how="all").iterrows():
        events = read_events(folder / file)
        for kind, columns in totals.items():
            amounts = events.loc[events["kind"] == kind, "amount"]
            assert [len(amounts), round(amounts.sum(), 2)] == list(row[columns].fillna(0)), file


@pytest.mark.parametrize("name", [name for name in LOGS if "-" not in name])
@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
def test_a_damaged_log_gives_events_or_a_message(name, read):
    for case in range(exports.FUZZ_CASES):
        with suppress(InputError):
            events = read(exports.damaged(LOGS[name][0], random.Random(f"{name} {case}")))
            assert events["amount"].between(0, 1000).all()
            assert events["time"].is_monotonic_increasing


def test_a_small_last_dose_is_not_taken_for_a_cut(tmp_path):
    text = "bolus_ts,bolus_dose\n20/01/2024 19:28,4.025\n20/01/2024 19:49,1.75"
    assert read_events(samples.write(tmp_path / "log.csv", text))["amount"].tolist() == [
        4.025,
        1.75,
    ]
