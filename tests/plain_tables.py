"""Invented tables of no known format: some hold one CGM trace among other numbers, some none."""

import numpy as np
import pandas as pd

import exports
from samples import readings, table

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
MMOL = [f"{value / 18.016:.1f}" for value in MGDL]
SOME_COMMAS = [value.replace(".", ",") if i % 9 == 4 else value for i, value in enumerate(MMOL)]
