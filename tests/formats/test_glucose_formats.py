"""Each format gives the same readings, however the file was saved."""

import csv
import gzip
import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl import Workbook

from cgm_pipeline import InputError, read_glucose

import samples
from samples import FORMATS, readings, write

SERIES = readings()
TABULAR = [name for name in FORMATS if name != "nightscout-json"]


def assert_reads_as(path, expected=SERIES, **options):
    found = read_glucose(path, **options)
    assert_array_equal(found["time"], expected["time"])
    assert_allclose(found["glucose_mgdl"], expected["glucose_mgdl"], atol=1e-3)
    return found


def cells(text):
    separator = max("\t;,", key=text.splitlines()[-1].count)
    return list(csv.reader(io.StringIO(text), delimiter=separator))


def saved(text, change=lambda rows: rows, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(change(cells(text)))
    return out.getvalue()


def workbook(rows):
    book, out = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(out)
    return out.getvalue()


RESAVES = {
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf16": lambda t: t.encode("utf-16"),
    "utf16 without a mark": lambda t: t.encode("utf-16-le"),
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "no last line ending": lambda t: t.rstrip("\n"),
    "gzip": lambda t: gzip.compress(t.encode()),
    "semicolons": lambda t: saved(t, delimiter=";"),
    "decimal commas": lambda t: saved(t, delimiter=";").replace(".", ","),
    "tabs": lambda t: saved(t, delimiter="\t"),
    "all quoted": lambda t: saved(t, quoting=csv.QUOTE_ALL),
    "sep line": lambda t: "sep=;\n" + saved(t, delimiter=";"),
    "upper case": str.upper,
    "title rows": lambda t: saved(
        t, lambda rows: [["My study"], [], ["Saved", "1 May 2024"], *rows]
    ),
    "empty rows": lambda t: saved(t, lambda rows: [r for row in rows for r in (row, [""] * 3)]),
    "ragged": lambda t: saved(t).replace(",\n", "\n").replace(",\n", "\n"),
    "padded cells": lambda t: saved(t, lambda rows: [[f" {c} " for c in row] for row in rows]),
    "lines as single cells": lambda t: "".join(
        '"' + x.replace('"', '""') + '"\n' for x in saved(t).splitlines()
    ),
    "xlsx": lambda t: workbook(cells(t)),
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_known_by_its_content(name, tmp_path):
    found = assert_reads_as(write(tmp_path / "file", FORMATS[name](SERIES)))
    assert found.attrs["format"] == name.partition("-")[0]
    assert found.attrs["clock"] == ("utc" if "nightscout" in name else "local")


@pytest.mark.parametrize("resave", RESAVES)
@pytest.mark.parametrize("name", TABULAR)
def test_as_people_save_it(name, resave, tmp_path):
    assert_reads_as(write(tmp_path / "file.csv", RESAVES[resave](FORMATS[name](SERIES))))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (samples.dexcom(SERIES, "de"), "cp1252"),
        (samples.libre(SERIES, "fr"), "cp1252"),  # French headers come with US dates
        (samples.libre(SERIES, "ru", "%d.%m.%Y %H:%M"), "cp1251"),
        (samples.libre(SERIES, "ja", "%Y/%m/%d %H:%M"), "cp932"),
    ],
    ids=["de", "fr", "ru", "ja"],
)
def test_other_languages_in_their_code_pages(text, encoding, tmp_path):
    assert assert_reads_as(write(tmp_path / "a.csv", text, encoding)).attrs["format"] != "table"
    assert_reads_as(write(tmp_path / "b.csv", text))


def test_a_workbook_with_real_dates_and_numbers(tmp_path):
    rows = [["Zeit", "Glukose (mg/dL)"], *([t.to_pydatetime(), v] for t, v in SERIES.to_numpy())]
    assert_reads_as(write(tmp_path / "book.xlsx", workbook(rows)))


@pytest.mark.parametrize("minutes", [1, 5, 15])
def test_any_cadence_unsorted_and_repeated(minutes, tmp_path):
    series = readings(minutes=minutes)
    shuffled = pd.concat([series, series[100:200]]).sample(frac=1, random_state=0)
    assert_reads_as(write(tmp_path / "a.csv", samples.table(shuffled)), series)


def test_many_patients_in_one_file_keep_their_ids(tmp_path):
    rows = pd.concat(readings(seed=i).assign(id=name) for i, name in enumerate(["001", "01"]))
    found = read_glucose(write(tmp_path / "a.csv", rows.to_csv(index=False)))
    assert found["patient"].value_counts().to_dict() == {"001": 600, "01": 600}


def test_two_people_without_an_id_column_are_refused(tmp_path):
    path = write(tmp_path / "a.csv", samples.table(pd.concat([readings(), readings(seed=2)])))
    with pytest.raises(InputError, match=r"two people.*patient_column"):
        read_glucose(path)


def test_two_candidate_columns_need_a_choice(tmp_path):
    rows = SERIES.rename(columns={"glucose_mgdl": "glucose_left"}).assign(glucose_right=111)
    path = write(tmp_path / "a.csv", rows.to_csv(index=False))
    with pytest.raises(InputError, match="glucose_column"):
        read_glucose(path)
    assert_reads_as(path, glucose_column="Glucose_Left")


def test_row_numbers_are_not_taken_for_glucose(tmp_path):
    path = write(
        tmp_path / "a.csv",
        samples.table(SERIES.assign(glucose_mgdl=range(600)), header=("time", "x")),
    )
    with pytest.raises(InputError, match="none of its columns is known"):
        read_glucose(path)


def test_a_column_added_to_every_line_of_an_export(tmp_path):
    text = FORMATS["carelink"](SERIES).replace("\n", ";checked\n")
    assert_reads_as(write(tmp_path / "file.csv", text))


def test_a_file_cut_off_mid_line_keeps_its_whole_lines(tmp_path):
    path = write(tmp_path / "a.csv", samples.table(SERIES)[:-3])
    with pytest.warns(UserWarning, match="cut off"):
        assert_reads_as(path, SERIES[:-1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old or locked Excel"),
        (b"PK\x03\x04" + bytes(100), "damaged"),
        (b"x" * 300_000, "longer than 100,000 bytes"),
        (b"a," * 3000 + b"\n", "3,001 columns"),
        (
            gzip.compress(b'[{"sgv": 100,' + bytes(70 << 20).replace(b"\0", b" "), 6),
            "expands to more than 200 times",
        ),
        (b'[{"sgv": 100, "date": 17', "damaged or cut off"),
        (samples.dexcom(SERIES).partition("\n")[0].encode() + b"\n", "no sensor readings"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_file_the_cause_and_a_remedy(content, cause, tmp_path):
    with pytest.raises(InputError, match=cause) as caught:
        read_glucose(write(tmp_path / "export.csv", content))
    assert caught.value.where.endswith("export.csv")
    assert caught.value.remedy
