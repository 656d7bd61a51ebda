"""An invented export in every glucose format, each written from one given series.

Beside the sensor's readings each holds what its vendor mixes in: finger sticks (always STICK),
doses and meals, and the private words of `samples`.
"""

import csv
import io
import json
import os
import re
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
from openpyxl import Workbook

import samples
from samples import BORN, NAME, SERIAL

STICK = 333
FUZZ_CASES = int(os.environ.get("FUZZ_CASES", 2))


def pairs(series):
    """Times with values; whole numbers as integers, and words as they are."""
    return [
        (time, int(value) if isinstance(value, float) and value.is_integer() else value)
        for time, value in zip(series["time"], series["glucose_mgdl"], strict=True)
    ]


def between(series, row=5):
    """A time at which the sensor took no reading."""
    return series["time"].iloc[row] + pd.Timedelta(minutes=2)


def lines(rows, separator=","):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator="\n").writerows(rows)
    return out.getvalue()


def workbook(sheets):
    book, out = Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def damaged(text, rng):
    """The text with a few of its words or numbers, or all copies of one, replaced."""
    odd = ["", "null", "-1", "0", "1e999", "9" * 25, "[]", "{}", "true", "Low", "x", "\n", ",", ";"]
    for _ in range(rng.choice([1, 2, 5])):
        word = rng.choice(list(re.finditer(r'"[^"\n]*"|[\w.]+', text)))
        if rng.random() < 0.5:
            text = text.replace(word[0], rng.choice(odd))
        else:
            text = text[: word.start()] + rng.choice(odd) + text[word.end() :]
    return text


def tidepool_entry(time, kind, **fields):
    local = time - pd.Timedelta(hours=8)
    stamps = {"deviceTime": local.isoformat(), "time": f"{time.isoformat()}.000Z"}
    return {"deviceId": SERIAL, **stamps, "timezoneOffset": -480, "type": kind, **fields}


def tidepool_entries(series):
    sensor = [tidepool_entry(t, "cbg", units="mmol/L", value=v / 18.016) for t, v in pairs(series)]
    return [
        tidepool_entry(between(series), "bolus", normal=2.5),
        tidepool_entry(between(series), "smbg", units="mmol/L", value=STICK / 18.016),
        *sensor[::-1],
    ]


def tidepool_json(series):
    return json.dumps(tidepool_entries(series))


def tidepool_csv(series):
    return pd.DataFrame(tidepool_entries(series)).to_csv(index=False, lineterminator="\n")


def tidepool_sheet(kind, names, rows):
    header = ["Zulu Time", "Local Time", "Tidepool Data Type", *names, "Device Id"]
    return [header, *([t, t - pd.Timedelta(hours=8), kind, *cells, SERIAL] for t, *cells in rows)]


def tidepool_xlsx(series):
    names = ["Value", "Units"]
    return workbook(
        {
            "SMBG": tidepool_sheet("smbg", names, [(between(series), STICK, "mg/dL")]),
            "CGM": tidepool_sheet("cbg", names, [(t, v, "mg/dL") for t, v in pairs(series)]),
            "Bolus": tidepool_sheet("bolus", ["Normal"], [(between(series), 2.5)]),
        }
    )


GLOOKO = {
    "en": (
        "Name",
        "Date Range",
        "%Y-%m-%d %H:%M",
        "Timestamp,CGM Glucose Value (%s),Serial Number",
    ),
    "de": (
        "Name",
        "Datumsbereich",
        "%d.%m.%Y %H:%M",
        "Zeitstempel,CGM-Glukosewert (%s),Seriennummer",
    ),
    "fr": ("Nom ", "Période ", "%d/%m/%Y %H:%M", "Horodatage,Valeur MCG (%s),Numéro de série"),
}


def glooko_file(header, rows, language="en", name=NAME):
    person, period, stamp, _ = GLOOKO[language]
    title = [f"{person}:{name}", f"{period}:2024-03-01 - 2024-03-30"]
    return lines([title, header.split(","), *([t.strftime(stamp), *cells] for t, *cells in rows)])


def glooko(series, language="en", units="mg/dl", name=NAME):
    rows = [(t, v, SERIAL) for t, v in pairs(series)[::-1]]
    return glooko_file(GLOOKO[language][3] % units, rows, language, name)


def glooko_meter(series):
    header = "Timestamp,Glucose Value (mg/dl),Manual Reading,Serial Number"
    return glooko_file(header, [(t, STICK, "", SERIAL) for t in series["time"]])


def eversense(series):
    header = ("EventDateStr", "EventTimeStr", "Value", "UnitMeasureVal", "SensorID")
    rows = [(f"{t:%d-%B-%Y}", f"{t:%I:%M %p}", v, "mg/dL", SERIAL) for t, v in pairs(series)]
    return lines([header, *rows[::-1]])


def xdrip(series):
    header = ("DAY", "TIME", "UDT_CGMS", "BG_LEVEL", "CH_GR", "BOLUS", "REMARK")
    rows = [(t, v, "", "", "", "") for t, v in pairs(series)]
    rows += [(between(series), "", STICK, "", "", ""), (between(series), "", "", 40, 2.5, NAME)]
    return lines([header, *((f"{t:%d.%m.%Y}", f"{t:%H:%M}", *cells) for t, *cells in rows)], ";")


def tandem(series, name=NAME):
    device, time = ["DeviceType", "SerialNumber", "Description", "EventDateTime"], between(series)
    return lines(
        [
            ["Tandem Diabetes Care Inc."],
            ["Patient Name", name],
            ["Patient DOB", BORN],
            [],
            [*device, "Readings (mg/dL)"],
            *(["t:slim X2", SERIAL, "EGV", t.isoformat(), v] for t, v in pairs(series)),
            [],
            [*device, "BG (mg/dL)", "Note"],
            ["t:slim X2", SERIAL, "BG", time.isoformat(), STICK, NAME],
            [],
            ["Type", "BG (mg/dL)", "CompletionDateTime", "InsulinDelivered", "CarbSize"],
            ["Bolus", STICK, time.isoformat(), 2.5, 40],
        ]
    )


def diasend(series, name=NAME):
    def sheet(rows):
        return [[f"{t:%d/%m/%Y %H:%M}", *cells] for t, *cells in rows]

    pump = ["Time", "Basal Amount (U/h)", "Bolus Type", "Bolus Volume (U)", "Carbs(g)", "Notes"]
    doses = [(t, 0.8) for t in series["time"]] + [(between(series), None, "Normal", 2.5, 40, NAME)]
    sticks = sheet([(between(series), STICK)])
    return workbook(
        {
            "Name and glucose": [[name], ["2024-03-01 to 2024-03-30"], ["Time", "mg/dl"], *sticks],
            "CGM": [["2024-03-01 to 2024-03-30"], ["Time", "mg/dl"], *sheet(pairs(series))],
            "Insulin use and carbs": [pump, *sheet(doses)],
        }
    )


def jaeb(series):
    rows = [(t, "CGM", v) for t, v in pairs(series)] + [(between(series), "Calibration", STICK)]
    header = ("RecID", "PtID", "DeviceDtTm", "RecordType", "Value", "Units")
    body = ((i, 7, f"{t:%m/%d/%Y %I:%M:%S %p}", *row, "mgdl") for i, (t, *row) in enumerate(rows))
    return lines([header, *body], "|")


def glucometerutils(series):
    rows = [(t, v, "", "CGM", "(Sensor)") for t, v in pairs(series)]
    rows.append((between(series), STICK, "", "CGM", f"(Scan) {NAME}"))
    rows.append((between(series, 9), STICK, "", "blood sample", "(Blood)"))
    return lines(rows)


def ohio(series, **sections):
    """Each keyword is a further section: a list of its events' attributes."""

    def event(attributes):
        cells = {
            name: f"{value:%d-%m-%Y %H:%M:%S}" if name.startswith("ts") else value
            for name, value in attributes.items()
        }
        return "\t\t<event " + " ".join(f'{name}="{cell}"' for name, cell in cells.items()) + "/>\n"

    sections = {
        "glucose_level": [{"ts": t, "value": v} for t, v in pairs(series)],
        "finger_stick": [{"ts": between(series), "value": STICK}],
        **sections,
    }
    body = "".join(
        f"\t<{name}>\n{''.join(map(event, events))}\t</{name}>\n"
        for name, events in sections.items()
    )
    return f'<patient id="1" weight="99">\n{body}</patient>\n'


def apple_record(time, value, source, kind="BloodGlucose", unit="mg/dL", typed=False):
    stamp = f"{time + pd.Timedelta(hours=1)} +0100"
    start = f' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="{source}" unit="{unit}"'
    start += f' startDate="{stamp}" endDate="{stamp}" value="{value}"'
    if typed:
        return f'{start}>\n  <MetadataEntry key="HKWasUserEntered" value="1"/>\n </Record>\n'
    return f"{start}/>\n"


def apple_health(series, further=""):
    records = [
        *(apple_record(t, 70, NAME, "HeartRate", "count/min") for t in series["time"]),
        apple_record(between(series), STICK, "Meter"),
        apple_record(between(series, 9), STICK, "Sensor", typed=True),
        *(apple_record(t, v, "Sensor") for t, v in pairs(series)),
    ]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        "<!DOCTYPE HealthData [\n<!ELEMENT HealthData (Me,Record*)>\n]>\n"
        f'<HealthData locale="en_US">\n <Me HKCharacteristicTypeIdentifierDateOfBirth="{BORN}"/>\n'
        f"{''.join(records)}{further}</HealthData>\n"
    )


def open_mhealth(series):
    def entry(time, value, kind):
        return {
            "effective_time_frame": {"time_interval": {"start_date_time": f"{time.isoformat()}Z"}},
            "event_type": kind,
            "blood_glucose": {"unit": "mg/dL", "value": value},
            "transmitter_id": SERIAL,
        }

    entries = [entry(t, v, "EGV") for t, v in pairs(series)]
    entries.append(entry(between(series), STICK, "Calibration"))
    return json.dumps({"header": {"patient_id": NAME}, "body": {"cgm": entries}})


@dataclass(frozen=True)
class Sample:
    format: str  # as attrs["format"] names it
    suffix: str  # ".csv" for any text table: only those can be saved as a workbook's sheet
    write: Callable[[pd.DataFrame], str | bytes]
    utc: bool = False


EXPORTS = {
    "d1namo": Sample("d1namo", ".csv", samples.d1namo),
    "dexcom": Sample("dexcom", ".csv", samples.dexcom),
    "libre": Sample("libre", ".csv", samples.libre),
    "carelink": Sample("carelink", ".csv", samples.carelink),
    "nightscout-json": Sample("nightscout", ".json", samples.nightscout_json, utc=True),
    "nightscout-csv": Sample("nightscout", ".csv", samples.nightscout_csv, utc=True),
    "tidepool-csv": Sample("tidepool", ".csv", tidepool_csv, utc=True),
    "tidepool-json": Sample("tidepool", ".json", tidepool_json, utc=True),
    "tidepool-xlsx": Sample("tidepool", ".xlsx", tidepool_xlsx, utc=True),
    "glooko": Sample("glooko", ".csv", glooko),
    "eversense": Sample("eversense", ".csv", eversense),
    "xdrip": Sample("xdrip", ".csv", xdrip),
    "tandem": Sample("tandem", ".csv", tandem),
    "diasend": Sample("diasend", ".xlsx", diasend),
    "jaeb": Sample("jaeb", ".csv", jaeb),
    "glucometerutils": Sample("glucometerutils", ".csv", glucometerutils),
    "ohio": Sample("ohio", ".xml", ohio),
    "apple-health": Sample("apple_health", ".xml", apple_health, utc=True),
    "open-mhealth": Sample("open_mhealth", ".json", open_mhealth, utc=True),
    "table": Sample("table", ".csv", samples.table),
}
