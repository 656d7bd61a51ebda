"""Workbooks and XML, and the limits on what any container may swell to."""

import gzip
import io
import zipfile

import pytest
import python_calamine
from openpyxl import Workbook

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.files import workbook
from cgm_pipeline.files.document import Container, Document
from cgm_pipeline.files.sources import Source

from samples import write


def opened(tmp_path, content):
    return Document(Source(str(write(tmp_path / "file", content))))


def book(**cells):
    made, out = Workbook(), io.BytesIO()
    for place, value in cells.items():
        made.active[place] = value
    made.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("content", "container"),
    [
        ("time,glucose\n", Container.TEXT),
        ("[Export],2024\n", Container.TEXT),
        ("<40,Low\n", Container.TEXT),
        (' [\n{"a": 1}]'.encode("utf-16"), Container.JSON),
        (gzip.compress(b'<?xml version="1.0"?><a/>'), Container.XML),
        (book(A1="a"), Container.WORKBOOK),
        (bytes(range(256)), Container.BINARY),
    ],
    ids=range(7),
)
def test_a_container_is_known_by_its_content(content, container, tmp_path):
    assert opened(tmp_path, content).container is container


def test_cells_keep_their_places_and_whole_numbers_stay_whole(tmp_path):
    (sheet,) = opened(tmp_path, book(B3=7.0, C3=" a ", B5=0.25)).sheets
    assert sheet.grid.to_dict("index") == {3: {0: "", 1: "7", 2: "a"}, 5: {0: "", 1: "0.25", 2: ""}}


def test_a_cell_far_from_the_table_is_refused_before_it_fills_the_memory(tmp_path):
    with pytest.raises(InputError, match="stray cells far from the table"):
        read_glucose(write(tmp_path / "a.xlsx", book(A1="time", ZZ90000="x")))


def test_a_text_shared_by_many_cells_counts_for_each(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1 << 20)
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
        archive.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'x' * 30_000}</t></si></sst>")
        cells = "".join(f'<c r="A{row}" t="s"><v>0</v></c>' for row in range(1, 50))
        archive.writestr("xl/worksheets/sheet1.xml", f"<sheetData>{cells}</sheetData>")
    with pytest.raises(InputError, match="GB of text"):
        read_glucose(write(tmp_path / "a.xlsx", out.getvalue()))


def test_xlrd_reads_an_old_workbook_that_calamine_refuses(shared, monkeypatch):
    path = shared / "data" / "field" / "diasend.xls"
    usual = read_glucose(path)
    monkeypatch.setattr(python_calamine, "CalamineWorkbook", None)
    assert read_glucose(path).equals(usual)


def test_xml_streams_past_a_malformed_document_type(tmp_path):
    text = '<!DOCTYPE a [<!ATTLIST b x>]]><!-- <c> --><a><b x="1&amp;2"/><c><b x="3"/></c></a>'
    document = opened(tmp_path, text)
    assert document.xml_root == "a"
    found = [(element.parent, element.attributes["x"]) for element in document.xml_elements("b")]
    assert found == [("a", "1&2"), ("c", "3")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY e "ee">]><a><b x="&e;"/></a>', "defines entities"),
        ("<a>" * 200, "levels deep"),
        ('<a><b x="1"/><b x="', "damaged or cut off"),
    ],
    ids=["entities", "depth", "cut off"],
)
def test_xml_that_no_export_writes_is_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        list(opened(tmp_path, text).xml_elements("b"))


@pytest.mark.parametrize(
    ("name", "head", "shown"),
    [
        ("AaBb_1234567_2024-03-01-CGM.csv", "", "…_2024-03-01-CGM.csv"),
        ("CSV_AaBb_1234567_01Mar2024.csv", "", "CSV_…_01Mar2024.csv"),
        ("export_Aa Bb.zip/cgm.csv", "", "export_….zip/cgm.csv"),
        ("export_007.zip/cgm.csv", "", "export_007.zip/cgm.csv"),
        ("Polar_H10_0A1B2C3D_20240301_ECG.txt", "", "Polar_H10_…_20240301_ECG.txt"),
        ("Zzyzx_night.edf", "0       X F 01-JAN-1970 Zzyzx".ljust(256), "…_night.edf"),
    ],
    ids=range(6),
)
def test_private_parts_of_a_files_name_are_hidden(name, head, shown, tmp_path):
    assert str(Source(str(write(tmp_path / "file", head)), "", name)) == shown
