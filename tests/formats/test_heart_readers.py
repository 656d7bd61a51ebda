import gzip
import re
import zipfile
from datetime import date, time

import edfio
import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import InputError
from cgm_pipeline.cohort.readers import read_wearable
from cgm_pipeline.formats import edf

from hearts import ecg, steady_beats

SIGNAL = ecg(steady_beats(10), 10)
START = pd.Timestamp("2024-03-05 09:30:00")
HEADER_BYTES = 256 * 4  # of `edf_bytes`: two signals and the annotations


def seconds_from_start(table):
    return (table["time"] - START).dt.total_seconds().to_numpy()


def edf_bytes(label="ECG II", unit="uV", day=date(2024, 3, 5), plus=True):
    signals = [
        edfio.EdfSignal(np.arange(50.0), 5, label="Steps", physical_range=(0, 65535)),
        edfio.EdfSignal(1000 * SIGNAL, 250, label=label, physical_dimension=unit),
    ]
    return edfio.Edf(
        signals,
        patient=edfio.Patient(name="Placeholder_Name", birthdate=date(1961, 7, 23)),
        recording=edfio.Recording(startdate=day, equipment_code="SERIAL998877"),
        starttime=time(9, 30),
        annotations=[] if plus else None,
    ).to_bytes()


def read(tmp_path, content, name="file.edf", **settings):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_wearable(tmp_path / name, **settings)


@pytest.mark.parametrize("plus", [True, False])
@pytest.mark.parametrize("block", [300, 1 << 20])
def test_edf_in_millivolts_with_slower_signals_held(tmp_path, monkeypatch, plus, block):
    monkeypatch.setattr(edf, "BLOCK_BYTES", block)
    table = read(tmp_path, edf_bytes(plus=plus))
    assert list(table) == ["time", "ECG", "Steps"]
    assert seconds_from_start(table) == pytest.approx(np.arange(2500) / 250)
    assert table["ECG"].to_numpy() == pytest.approx(SIGNAL, abs=1e-4)
    assert table["Steps"].tolist() == (np.arange(2500) // 50).tolist()


def test_edf_in_archives_and_in_a_zone(tmp_path):
    plain = read(tmp_path, edf_bytes())
    assert read(tmp_path, gzip.compress(edf_bytes()), "file.edf.gz").equals(plain)
    with zipfile.ZipFile(tmp_path / "file.zip", "w") as archive:
        archive.writestr("inner.EDF", edf_bytes())
    zoned = read_wearable(tmp_path / "file.zip", timezone="Europe/Zurich", wearable_offset="1h")
    assert zoned["time"][0] == pd.Timestamp("2024-03-05 09:30Z")


def test_an_edf_recording_may_pause(tmp_path):
    content = edf_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+9\x14\x14\0\0", b"+99\x14\x14\0")
    seconds = seconds_from_start(read(tmp_path, content))
    assert seconds[[2249, 2250]].tolist() == [8.996, 99]


def test_a_cut_off_edf_keeps_its_whole_records(tmp_path):
    with pytest.warns(UserWarning, match="ends early"):
        assert len(read(tmp_path, edf_bytes()[:-100])) == 2250


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (edf_bytes(day=None), "start date was removed"),
        (edf_bytes()[:500], "header is damaged"),
        (edf_bytes()[:HEADER_BYTES], "no samples"),
        (edf_bytes().replace(b"05.03.24", b"35.03.24"), "no date and time"),
        (edf_bytes().replace(b"+4\x14\x14", b"xx\x14\x14"), "lacks its time"),
        (edf_bytes(label="EEG Fpz"), "no known wearable|labelled as an ECG"),
    ],
    ids=range(6),
)
def test_a_bad_edf_is_refused_without_its_personal_fields(tmp_path, content, message):
    with pytest.raises(InputError, match=message) as raised:
        read(tmp_path, content)
    assert not any(word in str(raised.value) for word in ("Placeholder", "1961", "998877"))


@pytest.mark.filterwarnings("ignore")
def test_no_damage_to_an_edf_header_gives_a_traceback(tmp_path):
    rng, whole, refused = np.random.default_rng(0), edf_bytes(), 0
    filled = [at for at in range(168, HEADER_BYTES) if whole[at] != ord(" ")]
    for at in rng.choice(filled, 80, replace=False):
        try:
            table = read(
                tmp_path, whole[:at] + rng.choice([b"x", b"0", b"-", b"9"]) + whole[at + 1 :]
            )
            assert np.isfinite(table["ECG"]).all()
        except InputError:
            refused += 1
    assert 10 < refused < 80


def with_field(content, at, text):
    return content[:at] + text + content[at + len(text) :]


def edf_of(*signals):
    return edfio.Edf(
        list(signals), recording=edfio.Recording(startdate=date(2024, 3, 5))
    ).to_bytes()


LEAD = edfio.EdfSignal(
    SIGNAL, 250, label="ECG", physical_dimension="mV", physical_range=(-2.5, 2.5)
)


def test_edf_limits_with_decimal_commas(tmp_path):
    content = edf_of(LEAD)
    assert content[:512].count(b"2.5") == 2
    table = read(tmp_path, content.replace(b"2.5", b"2,5", 2))
    assert table["ECG"].to_numpy() == pytest.approx(SIGNAL, abs=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("plus", [True, False])
@pytest.mark.parametrize("filler", [b"\0", b"\xff"])
def test_padding_after_the_last_edf_record_is_no_signal(tmp_path, plus, filler):
    table = read(tmp_path, edf_bytes(plus=plus) + filler * 2000)
    assert table.equals(read(tmp_path, edf_bytes(plus=plus)))
    assert list(table.attrs["dropped"].values()) == [3]


@pytest.mark.parametrize("declared", [b"-1", b"4 "])
def test_records_that_the_edf_header_does_not_declare_are_kept(tmp_path, declared):
    assert len(read(tmp_path, with_field(edf_bytes(plus=False), 236, declared))) == 2500


@pytest.mark.filterwarnings("ignore:.*no range of values")
@pytest.mark.parametrize("label", ["-", "Spare", "ECG 0"])
def test_a_blank_edf_channel_does_not_matter(tmp_path, label):
    blank = edfio.EdfSignal(np.zeros(2500), 250, label=label, physical_range=(0, 7))
    table = read(tmp_path, edf_of(blank, LEAD).replace(b"7       2.5", b"0       2.5"))
    assert list(table) == ["time", "ECG"]
    assert table["ECG"].to_numpy() == pytest.approx(SIGNAL, abs=1e-4)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", [1, 250])
def test_a_rate_derived_from_the_ecg_is_not_the_lead(tmp_path, rate):
    pulse = edfio.EdfSignal(
        np.full(10 * rate, 70.0), rate, label="ECG HR", physical_dimension="bpm"
    )
    table = read(tmp_path, edf_of(pulse, LEAD))
    assert table["ECG"].to_numpy() == pytest.approx(SIGNAL, abs=1e-4)
    assert set(table["ECG HR"]) == {70}


def test_a_hidden_edf_date_counts_from_1985(tmp_path):
    with pytest.raises(InputError, match="wearable_offset"):
        read(tmp_path, edf_bytes(day=None))
    assert read(tmp_path, edf_bytes(day=None), wearable_offset="14308d")["time"][0] == START


@pytest.mark.parametrize(("short", "year"), [(b"yy", 2124), (b"24", 2124), (b"72", 1972)])
def test_an_edf_year_comes_from_the_full_date(tmp_path, short, year):
    content = with_field(edf_bytes(), 174, short).replace(b"MAR-2024", b"MAR-%d" % year)
    assert read(tmp_path, content)["time"][0] == START.replace(year=year)


def test_two_edf_dates_that_disagree_are_reported(tmp_path):
    with pytest.warns(UserWarning, match="two start dates"):
        assert read(tmp_path, edf_bytes().replace(b"05-MAR", b"09-APR"))["time"][0] == START


def ecg_logger(first=START.value):
    rows = [f"{first + 7_692_308 * i},{value:.3f}" for i, value in enumerate(SIGNAL[:400])]
    rows[130] += ",70,857"
    rows[200] += ",,,MARK"
    return "\n".join(["time,ecg,hr,rr,marker", *rows, ""])


def test_ecg_logger(tmp_path):
    table = read(tmp_path, ecg_logger(), "ecg.csv")
    assert (table.attrs["kind"], table.attrs["clock"]) == ("polar_ecg", "utc")
    assert seconds_from_start(table) == pytest.approx(np.arange(400) / 130, abs=2e-6)
    assert table["ecg"].to_numpy() == pytest.approx(SIGNAL[:400], abs=1e-3)
    assert table[["hr", "rr"]].dropna().to_numpy().tolist() == [[70, 857]]
    as_floats = re.sub(r"(?m)^(\d+),", r"\1.0,", ecg_logger())
    assert read(tmp_path, as_floats, "ecg.csv")["time"].equals(table["time"])
    with pytest.raises(InputError, match="before 2017"):
        read(tmp_path, ecg_logger(first=763_000_000 * 10**9), "ecg.csv")


def phone_stamps(seconds):
    return (START + pd.to_timedelta(seconds, "s")).strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-3]


def test_sensor_logger_takes_its_spacing_from_the_strap(tmp_path):
    seconds = np.arange(400) / 130 + np.repeat([0, 60], 200)
    strap = 599_616 * 10**12 + 7_692_308 * (np.arange(400) % 200) + np.repeat([9 * 10**9, 0], 200)
    late = np.where(np.arange(400) % 200, np.random.default_rng(0).uniform(0, 0.5, 400), 0)
    columns = {
        "Phone timestamp": phone_stamps(seconds + late),
        "sensor timestamp [ns]": strap,
        "timestamp [ms]": 1000 * seconds,
        "ecg [uV]": (1000 * SIGNAL[:400]).round().astype(int),
    }
    table = read(tmp_path, pd.DataFrame(columns).to_csv(sep=";", index=False), "ECG.txt")
    assert (table.attrs["kind"], table.attrs["clock"]) == ("polar_ecg", "local")
    assert seconds_from_start(table) == pytest.approx(seconds, abs=1e-3)
    assert table["ecg"].to_numpy() == pytest.approx(SIGNAL[:400], abs=1e-3)


def test_sensor_logger_intervals_that_share_a_packet(tmp_path):
    columns = {"Phone timestamp": phone_stamps([0, 1, 1, 30]), "RR-interval [ms]": [9, 480, 500, 7]}
    table = read(tmp_path, pd.DataFrame(columns).to_csv(sep=";", index=False), "RR.txt")
    assert seconds_from_start(table).tolist() == [0, 0.48, 0.98, 30]


@pytest.mark.parametrize("rows", [",800\n,750\n,1010\n", ",0.8\n,0.75\n,1.01\n"])
def test_zephyr_intervals_without_times(tmp_path, rows):
    with pytest.warns(UserWarning, match="adding up"):
        table = read(tmp_path, "Time,RtoR\n" + rows, "2024_03_05-09_30_00_RR.csv")
    assert seconds_from_start(table).tolist() == [0.8, 1.55, 2.56]
    with pytest.raises(InputError, match="does not say when it starts"):
        read(tmp_path, "Time,RtoR\n" + rows, "beats.csv")


def test_the_real_faros_file(shared):
    table = read_wearable(shared / "data/ecg/devices/faros.edf")
    assert (len(table), table["time"][0]) == (39_000, pd.Timestamp("2018-10-12 16:54:12"))
    peer = edfio.read_edf(shared / "data/ecg/devices/faros.edf").signals[0]
    assert table["ECG"].to_numpy() == pytest.approx(peer.data / 1000)
