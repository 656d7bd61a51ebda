"""What docs/reference/inputs.md promises, tested as a folder of patients given to `inspect`.

Containers and formats are in test_entry_points, privacy in test_bad_input, layouts in tests/cohort.
"""

import gzip
import io
import json
import zipfile
from dataclasses import dataclass, field

import pandas as pd
import pytest
from typer.testing import CliRunner

from cgm_pipeline.cli import app

import exports
import plain_tables
import samples
from plain_tables import CGM, HOLD_NO_CGM, HOLD_THE_CGM, MMOL, SOME_COMMAS
from samples import readings, table, write

MEAN, TEXT, DEXCOM = CGM["glucose_mgdl"].mean(), table(CGM), samples.dexcom(CGM)
WHOLE = {"readings": 200, "mean_mgdl": MEAN, "first": "2024-03-14 09:00:00"}
IN_MMOL = WHOLE | {"mean_mgdl": pd.Series(MMOL).astype(float).mean() * 18.016}
ONE_DAY = table(readings("2024-03-04 08:00", 50), "%d/%m/%Y %H:%M")
TWO_COLUMNS = CGM.assign(glucose_b=111).to_csv(index=False)
ZONE = {"timezone": "Europe/Zurich"}
STRAP = samples.zephyr("2024-03-14 09:00", 1, ECGAmplitude=[0.1] * 9, ECGNoise=0.1, HR=70)
WAVE = samples.zephyr("2024-03-14 09:00", 250, EcgWaveform=range(2000, 2050))
E4 = {
    f"{name}.csv": f"1710406800\n{rate}\n" + "70\n" * 9
    for name, rate in {"HR": 1, "EDA": 4, "TEMP": 4, "BVP": 64}.items()
}
WATCH = {"time": ["day", "clock"], "features": ["pulse"], "files": "watch*", "patient": "id"}
WATCH_FILE = {
    "a.csv": TEXT,
    "watch.csv": "id,day,clock,pulse\np,2024-03-14,09:00,70\nq,2024-03-14,09:00,x\n",
}


@dataclass(frozen=True)
class Claim:
    files: dict | str | bytes
    found: dict = field(default_factory=dict)
    says: str = ""  # in the reason, the warnings, or what was dropped or not used
    settings: dict = field(default_factory=dict)


def refused(files, says, **settings):
    return Claim(files, {"status": "failed"}, says, settings)


def unused(files, says=""):
    return Claim(files, {"status": "skipped"}, says)


def with_values(**values):
    """CGM with some of its rows, named as r7, replaced."""
    series = CGM.astype({"glucose_mgdl": object})
    for row, value in values.items():
        series.loc[int(row[1:]), "glucose_mgdl"] = value
    return series


def through_clock_change(start):
    series = readings(start, 200)
    local = series["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Zurich")
    return series.assign(time=local.dt.tz_localize(None))


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


AUTUMN = through_clock_change("2024-10-26 20:00")
LIMITS_MEAN = with_values(r5=40, r9=400)["glucose_mgdl"].mean()
CLAIMS = {
    "UTF-16, tabs": Claim(table(CGM, separator="\t").encode("utf-16"), WHOLE),
    "code page, bars": Claim(
        table(CGM, header=("é", "glycémie"), separator="|").encode("cp1252"), WHOLE
    ),
    "decimal commas": Claim(
        table(CGM.assign(glucose_mgdl=MMOL), separator=";").replace(".", ","), IN_MMOL
    ),
    "title, ragged and empty rows": Claim("Study\n\n" + TEXT.replace("0\n", "0,,\n\n"), WHOLE),
    "zip in a zip": unused({"a.zip": zipped(inner=zipped(a=TEXT))}, "archive, not a table"),
    "useless files": Claim(
        {"a": TEXT, "b.csv": "", "c": bytes(range(9)), "d": "{}"}, WHOLE, "empty"
    ),
    "order from the night": Claim(
        table(readings("2024-03-04 20:00", 99), "%m/%d/%Y %H:%M"), {"first": "2024-03-04 20:00:00"}
    ),
    "order in doubt": refused(ONE_DAY, "date_order"),
    "order set": Claim(ONE_DAY, {"first": "2024-04-03 08:00:00"}, settings={"date_order": "mdy"}),
    "shifted dates": Claim(TEXT.replace("2024-", "1901-"), {"first": "1901-03-14 09:00:00"}),
    "stray 1969": Claim(TEXT + "1969-12-31 19:00:00,99\n", WHOLE, "unreadable timestamp"),
    "units by header": Claim(
        table(CGM.assign(glucose_mgdl=30), header=("t", "mg/dL")), {"mean_mgdl": 30}
    ),
    "units in doubt": refused(table(CGM.assign(glucose_mgdl=30)), "glucose_units"),
    "units set": Claim(
        table(CGM.assign(glucose_mgdl=30)),
        {"mean_mgdl": 540.48},
        settings={"glucose_units": "mmol/L"},
    ),
    "Low and High": Claim(
        table(with_values(r5="Low", r9="High")), {"censored": 2, "mean_mgdl": LIMITS_MEAN}
    ),
    "Low in another language": Claim(
        samples.dexcom(with_values(r4=45, r5="Isel", r6=45)), {"censored": 1}
    ),
    "impossible values": Claim(
        table(with_values(r5=18, r9=601)), {"readings": 198}, '"impossible value": 2'
    ),
    "error codes": Claim(
        samples.nightscout_json(with_values(r5=5)), {"readings": 199}, '"error code": 1'
    ),
    "other readings": Claim(DEXCOM, WHOLE, "not a sensor reading"),
    "repeated hour": Claim(table(AUTUMN), {"readings": 200}, settings=ZONE),
    "repeated hour, sorted": Claim(
        table(AUTUMN.sort_values("time")), {"readings": 200}, "comes twice", ZONE
    ),
    "repeated hour, no zone": Claim(table(AUTUMN), {"readings": 188}, "second pass"),
    "skipped hour": Claim(
        table(readings("2024-03-30 20:00", 200)), {"readings": 188}, "skips", ZONE
    ),
    "clocks aligned": Claim(
        {
            "a": DEXCOM,
            "b": samples.nightscout_json(CGM.assign(time=CGM["time"] - pd.Timedelta("1h"))),
        },
        {"readings": 200},
        settings=ZONE,
    ),
    **{case: Claim(content, WHOLE) for case, content in HOLD_THE_CGM.items()},
    **{case: unused(content) for case, content in HOLD_NO_CGM.items()},
    "all of those beside an export": Claim(
        {"export": DEXCOM} | {f"{i}.csv": text for i, text in enumerate(HOLD_NO_CGM.values())},
        WHOLE,
    ),
    "named by its file": Claim({"cgm.csv": table(CGM[:5], header=("t", "y"))}, {"readings": 5}),
    "named otherwise by its file": unused({"heart_rate.csv": table(CGM, header=("t", "y"))}),
    "a trace is warned of": Claim(table(CGM, header=("t", "y")), WHOLE, "no header names glucose"),
    "a trace only alone": Claim(
        {"a": TEXT, "b": table(readings("2024-05-01"), header=("t", "y"))}, WHOLE
    ),
    "two columns": refused(TWO_COLUMNS, "glucose_column"),
    "one of two columns": Claim(
        TWO_COLUMNS, {"mean_mgdl": 111}, settings={"glucose_column": "glucose_b"}
    ),
    "two sheets alike": refused(
        exports.workbook(dict.fromkeys("ab", plain_tables.rows(TEXT))), "same columns"
    ),
    "stray commas": Claim(table(CGM.assign(glucose_mgdl=SOME_COMMAS)), IN_MMOL),
    **{
        f"stray commas before {rest}": refused(
            table(
                CGM.assign(glucose_mgdl=[v + rest for v in SOME_COMMAS]),
                header=("time", "glucose", "a", "b"),
            ),
            "commas mark both columns and decimals",
        )
        for rest in (",72,3", ",flat,")
    },
    "a faulty table beside an export": Claim(
        {"a": DEXCOM, "b": TWO_COLUMNS}, WHOLE, "several columns"
    ),
    "Zephyr": Claim(
        {"a": TEXT, "b": STRAP, "c": WAVE}, {"features": ["EcgWaveform", "ECGAmplitude"]}
    ),
    "cut off": Claim({"a": TEXT, "b": STRAP, "c": WAVE[:-9]}, WHOLE, "cut off"),
    "Empatica": Claim({"a": TEXT} | E4, {"features": ["EDA", "HR", "TEMP"]}, settings=ZONE),
    "mixed streams": Claim(
        {"a": TEXT, "b": STRAP} | E4,
        {"features": ["BVP", "ECGNoise"]},
        settings=ZONE | {"features": ["BVP", "ECGNoise"]},
    ),
    "a mapping": Claim(WATCH_FILE, {"features": ["pulse"]}, settings={"wearables": [WATCH]}),
    "a mapping in UTC": refused(WATCH_FILE, "are UTC", wearables=[WATCH | {"utc": True}]),
    "a long line": unused("x" * 100_001, "longer than 100,000 bytes"),
    "many columns": unused("a," * 2000 + "\n", "2,001 columns"),
    "a stray cell": refused(
        exports.workbook({"a": [*[[]] * 50_000, {"ZZ": 1}]}), "30,000,000 cells"
    ),
    "XML entities": refused('<!DOCTYPE a [<!ENTITY e "e">]><HealthData/>', "defines entities"),
    "deep XML": refused("<HealthData>" * 101, "100 levels"),
}
# Each is lowered, to spare writing gigabytes.
LIMITS = {
    "grid.MAX_ROWS": (TEXT, "rows"),
    "grid.MAX_CELLS": (TEXT, "cells"),
    "sources.FREE_EXPANSION_BYTES": (gzip.compress(b"\n" * (5 << 20)), "expands to more than 200"),
    "workbook.MAX_WORKBOOK_BYTES": (exports.workbook({"a": [[1]]}), "huge workbook"),
    "workbook.MAX_UNPACKED_BYTES": (exports.workbook({"a": [[1]]}), "1 GB of text"),
    "document.MAX_JSON_BYTES": (samples.nightscout_json(CGM), "JSON is over"),
    "markup.MAX_XML_BYTES": (exports.apple_health(CGM), "larger than any export's"),
    "markup.MAX_ELEMENT_BYTES": ('<HealthData><Me a="' + "x" * 99, "larger than any export's"),
}


def inspect(folder, files, **settings):
    for name, content in (files if isinstance(files, dict) else {"a": files}).items():
        write(folder / "data" / "p" / name, content)
    config = write(folder / "config.yaml", json.dumps(settings))
    arguments = ["inspect", str(folder / "data"), "--json", "--configfile", str(config)]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    (patient,) = json.loads(result.stdout)["patients"]
    return patient


@pytest.mark.parametrize("name", CLAIMS)
def test_a_claim(name, tmp_path):
    claim = CLAIMS[name]
    patient = inspect(tmp_path, claim.files, **claim.settings)
    for key, expected in ({"status": "ok"} | claim.found).items():
        assert patient[key] == (
            pytest.approx(expected, abs=1e-3) if key == "mean_mgdl" else expected
        ), patient
    assert claim.says in json.dumps(patient)


@pytest.mark.parametrize("limit", LIMITS)
def test_a_limit(limit, tmp_path, monkeypatch):
    monkeypatch.setattr(f"cgm_pipeline.files.{limit}", 50)
    content, says = LIMITS[limit]
    assert says in inspect(tmp_path, content)["reason"]


def test_the_limit_on_files_in_a_zip(tmp_path, monkeypatch):
    monkeypatch.setattr("cgm_pipeline.files.sources.MAX_MEMBERS", 1)
    with pytest.raises(ValueError, match="holds over 1 files"):
        inspect(tmp_path, {"a.zip": zipped(a=TEXT, b=TEXT)})


def test_a_sample_sheet_in_a_workbook(tmp_path):
    rows = [["patient", "files", "zone", "offset", "notes"], ["x", "p/a*", "Asia/Tokyo", "1h", "?"]]
    sheet = write(tmp_path / "sheet.xlsx", exports.workbook({"a": rows}))
    patient = inspect(tmp_path, TEXT, samples=str(sheet))
    assert (patient["patient"], patient["first"]) == ("x", "2024-03-14 10:00:00+09:00")
