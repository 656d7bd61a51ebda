"""The last resort reads a CGM's table, and takes no other numbers for glucose."""

import exports
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.errors import TableError, UnrecognisedError
from cgm_pipeline.readers.glucose.table_evidence import moves_like_glucose

from samples import readings, table, write

pytestmark = pytest.mark.filterwarnings("ignore:.*no header names glucose")

CGM = readings("2024-03-14 09:00", 200)
TIMES, MGDL = CGM["time"], CGM["glucose_mgdl"]
STICKS = pd.DataFrame({"time": TIMES[::40] + pd.Timedelta("2min"), "glucose_mgdl": 333.0})
BOTH = pd.concat([CGM.assign(sensor=True), STICKS.assign(sensor=False)]).sort_values("time")
PULSE = 70 + np.random.default_rng(0).normal(0, 6, 200).round() + 8 * np.sin(np.arange(200) / 40)


def csv(header=True, **columns):
    return pd.DataFrame(columns).to_csv(index=False, header=header)


def marked(column, sensor, other, value="glucose", header=True):
    marks = np.where(BOTH["sensor"], sensor, other)
    return csv(header, **{"time": BOTH["time"], value: BOTH["glucose_mgdl"], column: marks})


def rows(text):
    return [line.split(",") for line in text.splitlines()]


STICK_TABLE = table(STICKS, header=("time", "BG (mg/dL)"))
HOLD_THE_CGM = {
    "sticks in another column": csv(
        time=BOTH["time"],
        glucose=BOTH["glucose_mgdl"].where(BOTH["sensor"]),
        bg=BOTH["glucose_mgdl"].mask(BOTH["sensor"]),
    ),
    "sticks in a later section": table(CGM) + "\nMeter\n" + STICK_TABLE,
    "sticks in an earlier section": STICK_TABLE + "\n" + table(CGM),
    "sticks in a longer sheet": exports.workbook(
        {"a": rows(table(readings(count=300, minutes=200))), "b": rows(table(CGM))}
    ),
    "pasted with another header": table(CGM[:90]) + csv(glucose=MGDL[90:], when_time=TIMES[90:]),
    "pasted with the same header": table(CGM[:90]) + table(CGM[90:]),
    "scans by type": marked("type", "historic", "scan"),
    "scans in any column": marked("how", "auto", "Scan"),
    "scans without a header": marked("", "(Sensor)", "(Scan)", header=False),
    "scans by a flag": marked("is_scan", "false", "true"),
    "one column for every measure": marked("metric", "glucose", "heart rate", "value"),
    "one column in several units": marked("unit", "mg/dL", "bpm", "value"),
    "a remark about a scan": csv(time=TIMES, glucose=MGDL, note=["scan failed", ""] * 100),
    "beside meals": csv(time=TIMES, glucose=MGDL, sugar=12, carbs=30, glycemic_index=55),
    "an unknown word for it": csv(time=TIMES, cukier=MGDL),
}
HOLD_NO_CGM = {
    "food log": csv(time=TIMES[::50], calories=300, sugar=[48, 62, 55, 70]),
    "food log, item by item": csv(time=TIMES, protein=9, sugar=MGDL),
    "grams of glucose": csv(time=TIMES, **{"glucose (g)": MGDL}),
    "bolus table": csv(time=TIMES, insulin=0.1, **{"Blood Glucose Input (mg/dl)": MGDL}),
    "finger sticks": STICK_TABLE,
    "two finger sticks": table(STICKS[:2]),
    "finger sticks, each repeated": table(
        pd.concat([STICKS.assign(time=STICKS["time"] + pd.Timedelta(minutes=m)) for m in range(3)])
    ),
    "finger sticks with unclear dates": table(
        readings("2024-03-04 06:00", 5, 180), "%d/%m/%Y %H:%M"
    ),
    "finger sticks in two columns": csv(time=STICKS["time"], glucose_before=99, glucose_after=150),
    "pulse variability": csv(time=TIMES, prv_rmssd_ms=MGDL),
    "a pulse called value": csv(time=TIMES, value=PULSE),
    "a pulse by its unit": csv(time=TIMES, value=MGDL, unit="bpm"),
    "skin temperature": csv(time=TIMES, value=90 + MGDL / 100),
    "an hour by the minute": table(readings(count=60, minutes=1), header=("time", "value")),
}


@pytest.mark.parametrize("case", HOLD_THE_CGM)
def test_only_the_sensors_readings_are_read(case, tmp_path):
    found = read_glucose(write(tmp_path / "a", HOLD_THE_CGM[case]))
    assert_array_equal(found["time"], TIMES)
    assert_array_equal(found["glucose_mgdl"], MGDL)


@pytest.mark.parametrize("case", HOLD_NO_CGM)
def test_other_numbers_are_no_glucose_and_no_fault(case, tmp_path):
    with pytest.raises(UnrecognisedError):
        read_glucose(write(tmp_path / "a.csv", HOLD_NO_CGM[case]))


def test_a_files_name_speaks_for_an_unnamed_column(tmp_path):
    assert len(read_glucose(write(tmp_path / "cgm.csv", table(CGM[:5], header=("t", "y"))))) == 5
    with pytest.raises(UnrecognisedError):
        read_glucose(write(tmp_path / "heart_rate.csv", table(CGM, header=("t", "y"))))


def test_two_sheets_alike_are_not_merged(tmp_path):
    sheets = {"a": rows(table(CGM)), "b": rows(table(readings("2024-05-01", seed=1)))}
    with pytest.raises(TableError, match="several sheets have the same columns"):
        read_glucose(write(tmp_path / "a.xlsx", exports.workbook(sheets)))


MMOL = [f"{value / 18.016:.1f}" for value in MGDL]
SOME_COMMAS = [value.replace(".", ",") if i % 9 == 4 else value for i, value in enumerate(MMOL)]


def test_stray_decimal_commas_keep_their_decimals(tmp_path):
    found = read_glucose(write(tmp_path / "a.csv", table(CGM.assign(glucose_mgdl=SOME_COMMAS))))
    assert_allclose(found["glucose_mgdl"], np.array(MMOL, float) * 18.016)


@pytest.mark.parametrize("rest", [",72,3", ",flat,"])
def test_stray_decimal_commas_before_other_columns_are_refused(rest, tmp_path):
    series = CGM.assign(glucose_mgdl=[value + rest for value in SOME_COMMAS])
    with pytest.raises(InputError, match="commas mark both columns and decimals"):
        read_glucose(write(tmp_path / "a.csv", table(series, header=("time", "glucose", "a", "b"))))


@pytest.mark.parametrize("person", [2301, 2302, 2305, 2307, 2308, 2309])
def test_real_glucose_moves_like_glucose_and_a_real_pulse_does_not(person, shared):
    def passes(name, column, scale):
        rows = pd.read_csv(shared / "data" / "t1d-uom" / f"UoM{name}{person}.csv", nrows=3000)
        times = pd.to_datetime(rows.iloc[:, 0], dayfirst=True).dt.as_unit("us").astype("int64")
        worn = rows[column] > 0
        return moves_like_glucose(times[worn].to_numpy(), rows[column][worn].to_numpy() * scale)

    assert passes("Glucose", "value", 18.016)
    assert not passes("sleep", "heart_rate", 1)
