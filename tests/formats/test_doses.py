"""Doses and meals that an export does not give at face value."""

import json

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import read_events

from exports import lines, tidepool_entry
from samples import write
from traces import heard

DAY = "2024-03-14"


@pytest.fixture
def read(tmp_path):
    """The entries as (clock, kind, amount), what was dropped, and the warnings."""

    def read(content):
        text = content if isinstance(content, str) else json.dumps(content)
        events, said = heard(read_events, write(tmp_path / "log", text))
        rows = [(f"{t:%H:%M}", kind, round(amount, 3)) for t, kind, amount, *_ in events.values]
        return rows, events.attrs["dropped"], said

    return read


def treatment(clock, event, **fields):
    return {"eventType": event, "created_at": f"{DAY}T{clock}:00Z", **fields}


@pytest.mark.parametrize(
    ("fields", "units"),
    [
        ({"enteredinsulin": "1.2", "insulin": 0.6, "relative": 2}, 1.2),
        ({"enteredinsulin": 3, "relative": 1}, 3),
        ({"insulin": 0.6, "relative": 0.2}, 1.2),
    ],
)
def test_a_combination_bolus_is_its_stated_total(fields, units, read):
    found, _, _ = read([treatment("12:00", "Combo Bolus", duration=180, **fields)])
    assert found == [("12:00", "bolus", units)]


@pytest.mark.parametrize("brand", ["Lantus", "Toujeo", "Tresiba", "Insulatard", "Humulin N"])
@pytest.mark.parametrize("encode", [json.dumps, list])
def test_xdrips_injections_are_told_by_their_brand(brand, encode, read):
    both = encode([{"insulin": "Humulin R", "units": 4.5}, {"units": 20.0, "insulin": brand}])
    found, _, _ = read([treatment("22:00", "<none>", insulin=24.5, insulinInjections=both)])
    assert found == [("22:00", "bolus", 4.5), ("22:00", "long_acting", 20)]


def test_a_percentage_of_an_unknown_rate_is_known_only_at_zero(read):
    found, dropped, said = read(
        [
            treatment("03:00", "Temp Basal", percent=50, duration=30),
            treatment("05:00", "Temp Basal", percent=-100, duration=60),
            treatment("07:00", "Temp Basal", percent=20, rate=1.2, duration=60),
            treatment("08:00", "Meal Bolus", insulin=3, isValid=False),
        ]
    )
    assert [clock for clock, _, _ in found] == ["05:00", "06:00", "07:00", "08:00"]
    assert [rate for _, _, rate in found] == [0, 0, 1.2, 0]
    assert dropped == {"percentage of an unknown basal rate": 1, "deleted by the user": 1}
    assert "basal schedule is unknown" in said


def test_xdrips_table_does_not_say_which_insulin(read):
    found, _, said = read("DAY;TIME;UDT_CGMS;BG_LEVEL;CH_GR;BOLUS\n14.03.2024;22:00;;;;24\n")
    assert found == [("22:00", "bolus", 24)] and "which insulin" in said


CARELINK = {
    "rate": "Basal Rate (U/h)",
    "type": "Bolus Type",
    "selected": "Bolus Volume Selected (U)",
    "delivered": "Bolus Volume Delivered (U)",
    "carbs": "BWZ Carb Input (grams)",
    "status": "BWZ Status",
    "glucose": "Sensor Glucose (mg/dL)",
    "current": "ISIG Value",
    "number": "Bolus Number",
    "source": "Bolus Source",
}


def carelink(*entries):
    rows = [
        [1, DAY.replace("-", "/"), f"{clock}:00", *(cells.get(name, "") for name in CARELINK)]
        for clock, cells in entries
    ]
    return lines([["Index", "Date", "Time", *CARELINK.values()], *rows[::-1]], ";")


def test_a_square_bolus_stands_where_it_was_programmed(read):
    square = {"type": "Square", "selected": 4, "number": 8}
    found, _, _ = read(
        carelink(
            ("02:00", square),
            ("03:00", square | {"delivered": 2.5}),
            ("08:00", {"type": "Normal", "selected": 1, "delivered": 1, "number": 9}),
            ("09:00", square | {"number": 7, "delivered": 4}),  # its start is not in the file
            ("19:00", square),
            ("22:00", square | {"delivered": 4}),
        )
    )
    assert [(clock, units) for clock, _, units in found] == [
        ("02:00", 2.5),
        ("08:00", 1),
        ("09:00", 4),
        ("19:00", 4),
    ]


def test_between_micro_boluses_nothing_is_delivered(read):
    micro = {"delivered": 0.1, "source": "CLOSED_LOOP_AUTO_BASAL"}
    entries = ("00:00", {"rate": 1}), ("01:00", micro), ("02:00", micro), ("03:00", {"rate": 1})
    found, _, _ = read(carelink(*entries))
    hours = np.diff(pd.to_timedelta([f"{clock}:00" for clock, _, _ in found])) / pd.Timedelta("1h")
    assert np.dot(hours, [rate for _, _, rate in found[:-1]]) == pytest.approx(1.2)
    assert found[-1] == ("03:00", "basal_rate", 1)


def test_carelinks_columns_may_be_reordered(read):
    content = carelink(("01:00", {"delivered": 0.1, "source": "CLOSED_LOOP_AUTO_BASAL"}))
    rows = [line.split(";") for line in content.splitlines()]
    moved = lines([[row[i] for i in (0, 9, 10, 1, 2, 6, 12)] for row in rows], ";")
    assert read(moved) == read(content)


def test_a_calculation_without_a_bolus_is_no_second_meal(read):
    statuses = {"08:15": "Not Delivered", "08:20": "Delivered", "12:00": ""}
    found, dropped, _ = read(
        carelink(*((t, {"carbs": 40, "status": s}) for t, s in statuses.items()))
    )
    assert [clock for clock, _, _ in found] == ["08:20", "12:00"]
    assert dropped == {"calculation without a bolus": 1}


@pytest.mark.parametrize(("unit", "meals"), [("raciones", 0), ("BE", 0), ("gramos", 1)])
def test_libres_one_column_of_carbohydrates_counts_only_in_grams(unit, meals, read):
    header = ["ID", "Hora", "Tipo", "Histórico (mg/dL)", "Leída (mg/dL)", "a", "b", "c"]
    header += [f"Carbohidratos ({unit})", "d", "e", "Notas", "Tira (mg/dL)"]
    rows = [[1, f"{DAY} 08:00", 0, 100], [2, f"{DAY} 08:15", 5, "", "", "", "", "", 4.5]]
    found, dropped, said = read(lines([header, *rows], "\t"))
    assert len(found) == meals
    assert dropped.get("carbohydrates in servings", 0) == ("servings" in said) == 1 - meals


def entry(clock, kind, **fields):
    return tidepool_entry(pd.Timestamp(f"{DAY} {clock}"), kind, **fields)


@pytest.mark.parametrize("nested", [True, False])
def test_tidepools_meals_are_in_their_pumps_unit_at_the_time(nested, read):
    def settings(clock, unit, pump):
        units = {"units": {"carb": unit}} if nested else {"units.carb": unit}
        return entry(clock, "pumpSettings", deviceId=pump, **units)

    found, dropped, _ = read(
        [
            entry("05:00", "wizard", carbInput=3, deviceId="A"),
            settings("06:00", "exchanges", "A"),
            settings("06:00", "exchanges", "MedT-723"),
            entry("07:00", "wizard", carbInput=4, deviceId="A"),
            entry("08:00", "wizard", carbInput=30, deviceId="B"),
            entry("09:00", "wizard", carbInput=45, deviceId="MedT-723", carbUnits="exchanges"),
            settings("10:00", "grams", "A"),
            entry("11:00", "wizard", carbInput=60, deviceId="A"),
        ]
    )
    assert [grams for _, _, grams in found] == [30, 45, 60]
    assert dropped == {"carbohydrates in servings": 2}


def test_jaebs_corrected_clock_holds_for_doses(read):
    rows = [
        ("PtID", "DataDtTm", "BolusAmount", "DataDtTm_adjusted"),
        (11, f"{DAY} 07:32:00", 3, ""),
        (11, "2008-01-01 01:00:00", 4, f"{DAY} 15:32:00"),
    ]
    assert read(lines(rows, "|"))[0] == [("07:32", "bolus", 3), ("15:32", "bolus", 4)]
