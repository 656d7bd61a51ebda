"""What is particular to each vendor: its other rows, its codes and limits, and whom it names."""

import json
import random
import tracemalloc
from contextlib import suppress

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.errors import UnrecognisedError
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.known import known_formats

import exports
import samples
from exports import EXPORTS, lines, pairs
from samples import NAME, readings, write
from stages import opened

SERIES = readings("2024-03-14 22:00", 60)
HALVES = SERIES[:30], SERIES[30:]


@pytest.fixture
def read(tmp_path):
    return lambda content, **options: read_glucose(write(tmp_path / "file", content), **options)


def assert_same(found, expected=SERIES):
    assert_array_equal(found["time"], expected["time"])
    assert_allclose(found["glucose_mgdl"], expected["glucose_mgdl"], atol=1e-3)


def with_values(by_row, series=SERIES):
    changed = series.copy()
    changed.loc[list(by_row), "glucose_mgdl"] = list(by_row.values())
    return changed


def censored(found):
    return found["glucose_mgdl"][found["censored"]].round().to_dict()


@pytest.mark.parametrize("name", EXPORTS)
def test_only_the_sensors_readings_count(name, read):
    sample = EXPORTS[name]
    found = read(sample.write(SERIES))
    assert_same(found)
    assert found.attrs["format"] == sample.format
    assert found.attrs["clock"] == ("utc" if sample.utc else "local")


@pytest.mark.parametrize("name", ["dexcom", "libre", "carelink", "glooko", "tandem", "diasend"])
def test_whom_an_export_names_is_known_but_not_shown(name, tmp_path):
    path = write(tmp_path / "file", EXPORTS[name].write(SERIES))
    contents = opened(path)
    assert set(contents.person.split()) == {NAME}
    assert NAME not in repr(contents)


@pytest.mark.parametrize("name", ["dexcom", "libre", "carelink", "glooko", "tandem"])
def test_exports_pasted_together_give_every_name(name, tmp_path):
    first, second = (EXPORTS[name].write(part.reset_index(drop=True)) for part in HALVES)
    path = write(tmp_path / "file", first + second.replace(NAME, "Other"))
    (form,) = (each for each in known_formats() if each.name == name)
    export = form.glucose(Document(Source(str(path))))
    assert [set(line.split()) for line in export.person.splitlines()] == [{NAME}, {"Other"}]


@pytest.mark.parametrize("language", exports.GLOOKO)
def test_glooko_in_any_language(language, read):
    found = read(exports.glooko(SERIES, language))
    assert_same(found)
    assert found.attrs["format"] == "glooko"


@pytest.mark.parametrize("titled", [True, False])
@pytest.mark.parametrize(
    ("units", "per_unit", "low", "high"), [("mg/dl", 1, 1, 2001), ("mmol/l", 18, 0.1, 111.1)]
)
def test_glookos_codes_are_low_and_high(units, per_unit, low, high, titled, read):
    series = SERIES.assign(glucose_mgdl=(SERIES["glucose_mgdl"] / per_unit).round(1))
    text = exports.glooko(with_values({3: low, 9: high}, series), units=units)
    assert censored(read(text if titled else text.partition("\n")[2])) == {3: 40, 9: 400}


def test_glooko_with_notes_under_its_title(read):
    assert_same(read(exports.glooko(SERIES).replace("\n", "\nMy study,\n# Saved: 2024-05-01\n", 1)))


def test_glooko_files_pasted_together(read):
    assert_same(read(exports.glooko(SERIES[30:]) + exports.glooko(SERIES[:30])))


@pytest.mark.parametrize(
    "content",
    [
        exports.glooko_meter(SERIES),
        exports.glooko(SERIES[:0]),
        exports.tandem(SERIES).replace("EGV", "BG"),
        exports.tidepool_json(SERIES).replace("cbg", "smbg"),
        exports.tidepool_csv(SERIES).replace("cbg", "smbg"),
        exports.jaeb(SERIES).replace("|CGM|", "|BGM|"),
        exports.glucometerutils(SERIES).replace("(Sensor)", "(Scan)"),
        exports.open_mhealth(SERIES).replace('"event_type": "EGV"', '"specimen_source": "plasma"'),
        exports.apple_health(readings(count=60, minutes=240)),
        exports.workbook({"Name and glucose": [["Time", "mg/dl"], *pairs(SERIES)]}),
    ],
    ids=range(10),
)
def test_finger_sticks_are_no_cgm_however_many(content, read):
    with pytest.raises(UnrecognisedError, match="not CGM readings"):
        read(content)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({3: 40, 8: 400, 9: 500}, {3: 40, 9: 500}),
        ({3: 41, 8: 400, 9: 400}, {8: 400, 9: 400}),
        ({8: 400, 9: 430}, {}),
    ],
)
def test_libre_writes_its_limits_as_numbers(values, expected, read):
    assert censored(read(samples.libre(with_values(values)))) == expected


def test_libres_limits_in_mmol(read):
    mmol = SERIES.assign(glucose_mgdl=(SERIES["glucose_mgdl"] / 18).round(1))
    text = samples.libre(with_values({3: 2.2, 4: 2.3, 9: 27.8}, mmol)).replace("mg/dL", "mmol/L")
    assert censored(read(text)) == {3: 40, 9: 501}


def test_libre_pro_files_its_history_under_type_1(read):
    header = ["Meter Timestamp", "Record Type", "Historic Glucose(mg/dL)", "Scan Glucose(mg/dL)"]
    assert_same(read(lines([header, *((t, 1, v, "") for t, v in pairs(SERIES))])))


def nightscout(series, device="uploader"):
    return [
        {"sgv": v, "date": t.value // 10**6, "dateString": f"{t.isoformat()}Z", "device": device}
        for t, v in pairs(series)
    ]


@pytest.mark.parametrize(
    "form", [exports.xdrip, lambda series: json.dumps(nightscout(series, "xDrip-DexcomG5"))]
)
def test_from_xdrip_38_is_an_error_and_400_the_ceiling(form, read):
    found = read(form(with_values({3: 39, 9: 400, 59: 38})))
    assert censored(found) == {3: 39, 9: 400}
    assert (len(found), found.attrs["dropped"]["error code"]) == (59, 1)


def test_from_other_uploaders_38_and_400_are_no_codes(read):
    found = read(json.dumps(nightscout(with_values({9: 400, 59: 38}))))
    assert (len(found), found["censored"][9]) == (60, False)


def test_nightscout_dates_in_seconds(read):
    entries = nightscout(SERIES)
    for entry in entries[20:]:
        entry["date"] //= 1000
    assert_same(read(json.dumps(entries)))


def test_a_line_break_in_an_xdrip_remark(read):
    assert_same(read(exports.xdrip(SERIES).replace(NAME, "first line\nsecond line")))


@pytest.mark.parametrize("name", ["xdrip", "ohio"])
def test_a_format_that_is_always_day_first_needs_no_date_order(name, read):
    one_day = readings("2024-03-04 08:00", 30)
    assert_same(read(EXPORTS[name].write(one_day)), one_day)


def test_tidepools_out_of_range_notes_and_rows_in_both_units(read):
    series = with_values({0: 30, 3: 40})
    entries = [exports.tidepool_entry(t, "cbg", units="mg/dL", value=v) for t, v in pairs(series)]
    entries[3]["annotations"] = [{"code": "bg/out-of-range", "value": "low", "threshold": 41}]
    entries[7] |= {"units": "mmol/L", "value": entries[7]["value"] / 18.016}
    found = read(json.dumps(entries))
    assert_same(found, series)
    assert censored(found) == {3: 40}


def test_tandem_source_spaces_its_headers_and_hides_marks_in_them(read):
    header = ["\u2066Device Type\u2069", "Serial Number", "Description", "Event Date Time"]
    rows = [("Mobi", 1, "EGV", t.isoformat(), v) for t, v in pairs(SERIES)]
    found = read(lines([[*header, "Readings (mg/dL)"], *rows]))
    assert_same(found)
    assert found.attrs["format"] == "tandem"


def test_jaebs_indicator_and_several_participants(read):
    header = ("PtID", "DataDtTm", "CGMValue", "HighLowIndicator")
    rows = [[person, t, v, 0] for person in (1, 2) for t, v in pairs(SERIES)]
    rows[3][2:], rows[9][2:] = (0, 2), (0, 1)
    found = read(lines([header, *rows], "|"))
    assert censored(found) == {3: 40, 9: 400}
    assert found["patient"].value_counts().to_dict() == {"1": 60, "2": 60}


def test_jaebs_days_from_enrolment(read):
    header = ("PtID", "DeviceDtTmDaysFromEnroll", "DeviceTm", "RecordType", "GlucoseValue")
    rows = [(1, t.day - 15, t.time(), "CGM", v) for t, v in pairs(SERIES)]
    with pytest.warns(UserWarning, match="days from enrolment"):
        found = read(lines([header, *rows], "|"))
    shift = pd.Timestamp("2024-03-15") - pd.Timestamp("2000-01-01")
    assert_same(found, SERIES.assign(time=SERIES["time"] - shift))


def test_open_mhealth_as_single_data_points(read):
    def point(time, value):
        glucose = {"unit": "mg/dL", "value": value}
        frame = {"date_time": f"{time + pd.Timedelta(hours=2):%FT%T}+02:00"}
        return {"header": {}, "body": {"blood_glucose": glucose, "effective_time_frame": frame}}

    assert_same(read("\n".join(json.dumps(point(t, v)) for t, v in pairs(SERIES))))


def test_apple_healths_name_for_mmol(read):
    mmol = SERIES.assign(glucose_mgdl=SERIES["glucose_mgdl"] / 18.016)
    assert_same(read(exports.apple_health(mmol).replace("mg/dL", "mmol&lt;180.15588&gt;/L")))


def test_apple_health_is_read_in_memory_that_does_not_grow(tmp_path):
    other = exports.apple_record(SERIES["time"][0], 1, "x" * 2000, "StepCount")

    def peak(megabytes):
        text = exports.apple_health(SERIES, other * (megabytes * 10**6 // len(other)))
        path = write(tmp_path / "export.xml", text)
        tracemalloc.start()
        try:
            assert_same(read_glucose(path))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
            path.unlink()

    assert peak(36) < peak(18) + 5 * 10**6


@pytest.mark.parametrize(
    "name", [n for n in EXPORTS if n not in samples.FORMATS and EXPORTS[n].suffix != ".xlsx"]
)
@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
def test_a_damaged_export_gives_readings_or_a_message(name, read):
    text = EXPORTS[name].write(SERIES[10:40].reset_index(drop=True))
    for case in range(exports.FUZZ_CASES):
        with suppress(InputError):
            found = read(exports.damaged(text, random.Random(f"{name} {case}")))
            assert found["glucose_mgdl"].between(19, 600).all()
