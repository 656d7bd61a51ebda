import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cgm_pipeline import InputError
from cgm_pipeline.cohort.readers import read_wearable
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import SECOND
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.tables.timed import TimedTable, find_header
from cgm_pipeline.formats.zephyr.scan import IrregularLineError, scan_blocks

import samples
from samples import write, zephyr
from stages import opened

START, FILE = "2014-10-02 23:59:58.420", "2014_10_02-23_59_58_ECG.csv"
START_US = pd.Timestamp(START).value // 1000
WAVE = np.random.default_rng(0).integers(297, 3798, 1000)
ECG = zephyr(START, 250, EcgWaveform=WAVE)


def read(path, notes=None, **settings):
    shares = opened(path, **settings).wearables
    batches = (batch for own in shares for batch in own.batches(own.columns, notes))
    frame = pd.concat(pd.DataFrame(batch.values, index=batch.times) for batch in batches)
    return shares[0].kind, frame


@pytest.mark.parametrize(
    "content",
    [
        ECG,
        ECG.replace("\n", "\r\n"),
        ECG.replace(",", ";"),
        ECG.upper(),
        ECG.encode("utf-16"),
        gzip.compress(ECG.encode()),
        "Strap 4\n\n" + ECG,
        ECG.replace("\n", "\n-,mV\n", 1),
        ECG.replace("EcgWaveform", "EcgWaveform,Remarks").replace("0\n", "0,fine\n"),
        zephyr(START, 250, EcgWaveform=[f"{value:,}" for value in WAVE]),
        ECG.replace("02/10/2014", "10/2/2014").replace("03/10/2014", "10/3/2014"),
    ],
    ids=range(11),
)
def test_ecg_across_midnight_however_it_was_saved(content, tmp_path):
    kind, frame = read(write(tmp_path / FILE, content))
    assert kind == "zephyr_ecg"
    assert_array_equal(frame.index, START_US + 4000 * np.arange(1000))
    assert_array_equal(frame.iloc[:, 0], WAVE)


def scanned(path, order="dmy"):
    """The compiled scanner alone, which otherwise takes only long files."""
    sheet = Document(Source(str(path))).sheets[0]
    row = find_header(sheet.head, ["Time"])
    header = sheet.head.loc[row].tolist()
    table = TimedTable(sheet, row, header, [header.index("Time")])
    times, values = zip(*scan_blocks(table, header[-1:], order, Notes()), strict=True)
    return np.concatenate(times), np.concatenate(values, axis=1)[0]


@given(
    st.datetimes(pd.Timestamp("2000-01-01"), pd.Timestamp("2099-01-01")),
    st.lists(st.decimals(-9999, 9999, places=5), min_size=2, max_size=30),
    st.sampled_from(
        [
            ("%d/%m/%Y %H:%M:%S.%f", "dmy"),
            ("%Y-%m-%dT%H:%M:%S.%f", "dmy"),
            ("%m/%d/%y %I:%M:%S.%f %p", "mdy"),
            ("%d.%m.%Y %H:%M:%S,%f", "dmy"),
        ]
    ),
    st.sampled_from([{"quoting": 1}, {"sep": ";", "decimal": ","}, {"sep": "\t", "index": True}]),
    st.sampled_from(["%.5f", "%.9E"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_the_fast_path_agrees_with_python(
    tmp_path_factory, start, numbers, stamp, dialect, number, ending, encoding
):
    times = pd.date_range(start, periods=len(numbers), freq="400ms", unit="us")
    frame = pd.DataFrame({"Time": times.strftime(stamp[0]), "Note": "a", "X": map(float, numbers)})
    options = {"index": False, "float_format": number, "lineterminator": ending} | dialect
    path = tmp_path_factory.mktemp("fast") / "a.csv"
    write(path, f"Strap 4{ending}{frame.to_csv(**options)}{ending}", encoding)
    found_times, values = scanned(path, stamp[1])
    assert_array_equal(found_times, times.asi8)
    assert_array_equal(values, frame["X"])


@pytest.mark.parametrize(("cut", "kept"), [(1, 1000), (3, 999), (15, 999)])
def test_the_fast_path_keeps_a_last_line_only_if_it_is_whole(cut, kept, tmp_path):
    assert_array_equal(scanned(write(tmp_path / FILE, ECG[:-cut]))[1], WAVE[:kept])


def test_the_fast_path_leaves_thousands_marks_to_the_general_reader(tmp_path):
    with pytest.raises(IrregularLineError):
        scanned(write(tmp_path / FILE, zephyr(START, 250, EcgWaveform=["2,048", "2,050"])))


def test_an_odd_line_deep_in_a_long_file_loses_and_repeats_nothing(tmp_path):
    wave = np.arange(400_000) % 900
    lines = zephyr(START, 250, EcgWaveform=wave).splitlines(keepends=True)
    lines[350_000] = lines[350_000].replace(",", ",+")
    _, frame = read(write(tmp_path / FILE, "".join(lines)))
    assert_array_equal(frame.index, START_US + 4000 * np.arange(400_000))
    assert_array_equal(frame["EcgWaveform"], wave)


@pytest.mark.parametrize(
    "content", [ECG[:-3], ECG[:-15], ECG[:-3].encode() + bytes(500)], ids=range(3)
)
def test_a_recording_cut_off_mid_line_keeps_its_whole_lines(content, tmp_path):
    notes = Notes()
    assert_array_equal(read(write(tmp_path / FILE, content), notes)[1]["EcgWaveform"], WAVE[:-1])
    assert "cut off" in notes.warnings[0]


def test_no_value_codes_are_missing(tmp_path):
    columns = {
        "HR": [0, 70],
        "SkinTemp": [-3276.8, 33],
        "HRV": [65535, 40],
        "ECGAmplitude": [0, 0.1],
        "ECGNoise": [0, 0],
    }
    _, frame = read(write(tmp_path / "a.csv", zephyr(START, 1, **columns)))
    assert frame.isna().to_numpy().tolist() == [[True] * 5, [False] * 5]


@pytest.mark.parametrize(
    ("kind", "columns"),
    [
        ("breathing", ["BreathingWaveform"]),
        ("accel", ["Vertical", "Lateral", "Sagittal"]),
        ("rr", ["RtoR"]),
        ("bb", ["BtoB"]),
    ],
)
def test_the_other_zephyr_streams(kind, columns, tmp_path):
    found, frame = read(
        write(tmp_path / "a.csv", zephyr(START, 25, **dict.fromkeys(columns, WAVE)))
    )
    assert found == f"zephyr_{kind}"
    assert_array_equal(frame[columns[-1]], WAVE)


def test_stamps_that_lost_their_seconds_are_refused(tmp_path):
    text = "Time,EcgWaveform\n" + "02/10/2014 23:59,2000\n" * 100
    with pytest.raises(InputError, match="drops their seconds"):
        read(write(tmp_path / FILE, text))


@pytest.mark.parametrize(
    ("name", "text", "columns", "seconds"),
    [
        ("HR.csv", "1551453311.000000\n1.000000\n88.00\n89.00\n", ["HR"], [0, 1]),
        ("EDA.csv", "1551453311.000000\n4.000000\n88\n89\n", ["EDA"], [0, 0.25]),
        (
            "ACC.csv",
            "1551453311, 1551453311, 1551453311\n32, 32, 32\n1,2,88\n1,2,89\n",
            ["ACC_X", "ACC_Y", "ACC_Z"],
            [0, 1 / 32],
        ),
        ("IBI.csv", "1551453311.000000, IBI\n5.5,88\n6.25,89\n", ["IBI"], [5.5, 6.25]),
    ],
)
def test_empatica(name, text, columns, seconds, tmp_path):
    _, frame = read(write(tmp_path / name, text))
    assert list(frame) == columns
    assert_allclose(frame.index / SECOND - 1551453311, seconds, atol=1e-6)
    assert frame[columns[-1]].tolist() == [88, 89]


MAPPING = {"time": "When", "features": ["pulse", "stress"], "no_value": {"stress": [-1]}}


@pytest.mark.parametrize("minus_one", ["-1", "(1)", "1-", "−1"])
def test_a_mapped_table(minus_one, tmp_path):
    text = (
        f"when;Pulse;Stress;note\n13/03/2024 10:05;71,5;{minus_one};a\n13/03/2024 10:00;70;20;b\n"
    )
    _, frame = read(write(tmp_path / "a.csv", text), wearables=[MAPPING])
    assert frame.index[0] == pd.Timestamp("2024-03-13 10:00").value // 1000
    assert_array_equal(frame, [[70, 20], [71.5, np.nan]])


def test_a_mapped_column_that_is_absent_gets_a_suggestion(tmp_path):
    path = write(tmp_path / "watch.csv", "when,pulses,stress\n2024-03-13 10:00,70,20\n")
    with pytest.raises(InputError, match=r"no column 'pulse' \(did you mean 'pulses'"):
        read(path, wearables=[MAPPING | {"files": "watch*"}])


@pytest.mark.parametrize("thousand", ['"1,250"', "1.250"])
def test_thousands_marks_are_not_taken_for_decimals(thousand, tmp_path):
    text = f"when,pulse,stress\n2024-03-13 10:00,70,950\n2024-03-13 10:05,70,{thousand}\n"
    with pytest.raises(InputError, match="may mark thousands"):
        read(write(tmp_path / "a.csv", text), wearables=[MAPPING])


def test_read_wearable_gives_the_columns_and_says_what_they_are(tmp_path):
    columns = {"HR": [0, 70], "ECGAmplitude": [0.2, 0.1], "ECGNoise": [0.5, 0.25]}
    path = write(tmp_path / "a.csv", zephyr(START, 1, **columns))
    found = read_wearable(path, timezone="Europe/Zurich", wearable_offset="1h")
    assert list(found) == ["time", *columns]
    assert found["time"][0] == pd.Timestamp(START, tz="Europe/Zurich") + pd.Timedelta("1h")
    assert_array_equal(found["HR"], [np.nan, 70])
    assert found.attrs["kind"] == "zephyr_summary"
    assert found.attrs["default_features"] == ["ECGAmplitude"]
    assert read_wearable(path).attrs["clock"] == "local"


def test_people_in_one_mapped_table_are_never_averaged(tmp_path):
    text = "id,when,pulse,stress\na,2024-03-13 10:00,60,1\nb,2024-03-13 10:00,80,2\n"
    path = write(tmp_path / "a.csv", text)
    mappings = [MAPPING | {"patient": "id", "quality": {"column": "stress", "bad": "high"}}]
    found = read_wearable(path, wearables=mappings)
    assert found[["patient", "pulse"]].to_numpy().tolist() == [["a", 60], ["b", 80]]
    assert found.attrs["quality"] == {"column": "stress", "bad": "high"}
    assert read(path, wearables=mappings)[1]["pulse"].tolist() == [60, 80]
    assert read_wearable(path, wearables=mappings, patient="b")["pulse"].tolist() == [80]
    with pytest.raises(InputError, match="it holds 2 patients, but not 'c'"):
        read_wearable(path, wearables=mappings, patient="c")


def test_a_glucose_file_is_no_recording(tmp_path):
    path = write(tmp_path / "a.csv", samples.table(samples.readings()))
    assert opened(path).wearables == []
