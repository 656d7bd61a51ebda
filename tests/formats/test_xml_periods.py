"""Sleep and workouts in Apple Health's and OhioT1DM's XML."""

import pandas as pd
import pytest

from cgm_pipeline import read_glucose, read_patient, read_sleep
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.files import markup
from cgm_pipeline.files.document import Document
from cgm_pipeline.files.sources import Source

import exports
from samples import NAME, write
from traces import heard, live

SERIES = live(50, start="2024-03-14 08:00")


def between(start, end):
    return f'startDate="2024-03-{start}:00 +0000" endDate="2024-03-{end}:00 +0000"'


def sleep(source, stage, start, end):
    return (
        f'<Record type="HKCategoryTypeIdentifierSleepAnalysis" sourceName="{NAME} {source}" '
        f'{between(start, end)} value="HKCategoryValueSleepAnalysis{stage}"/>\n'
    )


RUN = between("14 09:00", "14 09:40")
APPLE = exports.apple_health(
    SERIES,
    sleep("phone", "InBed", "13 22:00", "14 07:00")
    + sleep("ring", "AsleepUnspecified", "13 23:10", "14 05:50")
    + sleep("watch", "InBed", "13 22:40", "14 06:10")
    + sleep("watch", "AsleepCore", "13 23:00", "14 02:00")
    + sleep("watch", "Awake", "14 02:00", "14 02:30")
    + sleep("watch", "AsleepDeep", "14 02:30", "14 04:00")
    + sleep("watch", "AsleepREM", "14 04:00", "14 06:00")
    + sleep("phone", "InBed", "14 22:00", "15 06:00")
    + f'<Workout workoutActivityType="HKWorkoutActivityTypeCrossTraining" {RUN}>'
    # As iOS 16 wrote it.
    + f'<WorkoutStatistics type="x" {RUN.replace("endDate", "startDate")} sum="1"/></Workout>',
)


def test_apples_stages_count_before_time_in_bed(tmp_path):
    nights = read_sleep(write(tmp_path / "export.xml", APPLE))
    assert nights["start"].dt.strftime("%d %H:%M").tolist() == ["13 23:00", "14 22:00"]
    minutes = nights[["asleep_min", "light_min", "deep_min", "rem_min", "awake_min"]]
    assert minutes.iloc[0].tolist() == [390, 180, 90, 120, 30]
    assert minutes.iloc[1].isna().all()


def test_a_stored_export_gives_its_sleep_and_workouts_from_one_pass(tmp_path, monkeypatch):
    source, reading = Source(str(write(tmp_path / "export.xml", APPLE))), Reading()
    files = ParsedFiles(tmp_path / "kept")
    files.keep(source, reading)
    direct, _ = heard(read_patient, tmp_path / "export.xml")
    monkeypatch.delattr(Document, "xml_elements")
    stored = read_files(Patient("a", [source]), reading, files)
    pd.testing.assert_frame_equal(stored.sleep, direct.sleep)
    assert len(stored.sleep) == 2 and stored.workouts["kind"].tolist() == ["cross training"]
    kept = (path for path in (tmp_path / "kept").rglob("*") if path.is_file())
    assert not any(NAME.encode() in path.read_bytes() for path in kept)


@pytest.mark.parametrize("back", [40, 100])
def test_a_start_date_twice_is_mended_even_between_two_blocks(back, tmp_path, monkeypatch):
    text = APPLE.encode()
    blocks = [text[:-back], text[-back:]]
    monkeypatch.setattr(markup, "utf8_blocks", lambda source, notes: iter(blocks))
    assert len(read_glucose(write(tmp_path / "export.xml", APPLE))) == len(SERIES)


def test_ohios_sleep_and_exercise(tmp_path):
    def day(text):
        return pd.Timestamp(f"2024-03-{text}")

    text = exports.ohio(
        SERIES,
        sleep=[
            {"ts_begin": day("14 06:30"), "ts_end": day("13 22:30")},  # reversed, as in the study
            {"ts_begin": day("14 23:00"), "ts_end": day("15 06:00")},
        ],
        basis_sleep=[{"tbegin": "14-03-2024 23:20:00", "tend": "15-03-2024 05:50:00"}],
        exercise=[{"ts": day("14 10:00"), "type": NAME, "duration": 45}],
    )
    path = write(tmp_path / "1.xml", text)
    nights, workouts = read_sleep(path), read_patient(path).workouts
    assert nights["start"].tolist() == [day("13 22:30"), day("14 23:20")]
    assert nights["asleep_min"].iloc[1] == 390
    assert workouts["kind"].tolist() == ["exercise"]
    assert (workouts["end"] - workouts["time"]).tolist() == [45 * 60 * 10**6]
