"""Sleep, from a format's cells to the patient's table."""

import json

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import InputError, read_patient, read_sleep
from cgm_pipeline.clean.periods import sleep_table, whole_sleeps
from cgm_pipeline.data.units import HOUR

SLEEPTIME = (
    "calendar_date,duration_in_sec,start_date_ts,start_time_offset_s,deep_sleep_s,light_sleep_s,"
    "rem_sleep_s,awake_s\n"
    "02/06/2024,18000,01/06/2024 22:00,3600,0,18000,0,0\n"
    "02/06/2024,27000,01/06/2024 22:00,3600,3600,18000,5400,1800\n"
    "02/06/2024,3600,02/06/2024 13:00,3600,0,3600,0,0\n"
)


def with_cgm(folder, start="2024-06-01", days=2):
    times = pd.date_range(start, periods=288 * days, freq="5min")
    values = 120 + 30 * np.sin(np.arange(times.size) / 20)
    pd.DataFrame({"time": times, "glucose (mg/dL)": values.round()}).to_csv(
        folder / "cgm.csv", index=False
    )
    return folder


def test_the_last_version_of_a_night_counts_and_a_nap_is_kept_apart(tmp_path):
    (tmp_path / "sleeptime.csv").write_text(SLEEPTIME)
    sleep = read_sleep(tmp_path / "sleeptime.csv", timezone="Europe/London", wearable_offset="1h")
    assert sleep["start"].dt.strftime("%d %H:%M").tolist() == ["02 00:00", "02 15:00"]
    assert sleep["end"].dt.strftime("%H:%M").tolist() == ["08:00", "16:00"]
    assert sleep["asleep_min"].tolist() == [450, 60]
    assert sleep["is_main"].tolist() == [True, False]
    assert sum(sleep.attrs["dropped"].values()) == 1


def test_a_patient_without_a_zone_gets_sleep_by_the_files_own_offsets(tmp_path):
    (tmp_path / "sleeptime.csv").write_text(SLEEPTIME)
    patient = read_patient(with_cgm(tmp_path))
    assert patient.clock.moment(patient.sleep["time"][0]) == "2024-06-01 23:00"
    assert [(each.stream, each.rows) for each in patient.inputs][1:] == [("sleep", 2)]
    assert not patient.notes.with_effect("unused")


def test_a_file_without_sleep_is_refused(tmp_path):
    with pytest.raises(InputError, match="no sleep"):
        read_sleep(with_cgm(tmp_path) / "cgm.csv")


def test_stages_become_sleeps_and_two_devices_count_once():
    rows = [
        (0, 9, "in_bed", "phone"),
        *[(1, 8, "asleep", "watch"), (2, 3, "deep", "watch"), (2, 3, "deep", "watch")],
        *[(4, 5, "awake", "watch"), (24, 32, "in_bed", "phone"), (25, 26, "light", "watch")],
    ]
    table = pd.DataFrame(rows, columns=["time", "end", "label", "device"]).assign(file=0)
    table[["time", "end"]] *= HOUR
    kept, dropped = sleep_table(whole_sleeps(table))
    assert (kept[["time", "end"]] // HOUR).to_numpy().tolist() == [[1, 8], [24, 32]]
    assert kept.iloc[0][["asleep_min", "deep_min", "awake_min"]].tolist() == [360, 60, 60]
    assert np.isnan(kept["asleep_min"].iloc[1])
    assert len(dropped) == 2


def test_t1d_uom_has_nights_for_five_people(shared):
    files = sorted(shared.rglob("UoM*sleeptime.csv"))
    assert len(files) == 5
    for sleep in map(read_sleep, files):
        assert sleep["is_main"].sum() > 20
        assert 360 < sleep["asleep_min"].median() < 600
        assert (sleep["start"].to_numpy()[1:] >= sleep["end"].to_numpy()[:-1]).all()


OURA = {"bedtime_start": "2024-06-01T23:00:00+01:00", "bedtime_end": "2024-06-02T07:00:00+01:00"}
ONE_NIGHT = {
    "oura.json": json.dumps(
        {"data": [OURA | {"total_sleep_duration": 27000}, OURA | {"type": "deleted"}]}
    ),
    "oura_v1.json": json.dumps({"sleep": [OURA | {"total": 27000, "light": 27000}]}),
    "trends.csv": "date,Total Sleep Duration,Bedtime Start,Bedtime End,Steps\n"
    f"2024-06-02,27000,{','.join(OURA.values())},9000\n2024-06-03,,,,800\n",
    "whoop.csv": "Cycle start time,Sleep onset,Wake onset,Asleep duration (min)\n"
    "2024-06-01 23:00:00,2024-06-01 23:00:00,2024-06-02 07:00:00,450\n2024-06-02 22:00:00,,,\n",
    "withings.csv": "from,to,light (s),deep (s),rem (s),awake (s)\n"
    f"{','.join(OURA.values())},20000,7000,0,1800\n",
    "garmin.json": json.dumps(
        {
            "dailySleepDTO": {
                "sleepStartTimestampGMT": 1717279200000,
                "sleepEndTimestampGMT": 1717308000000,
                "sleepTimeSeconds": 27000,
            }
        }
    ),
    "stamps.csv": "bedtime,wake time,minutes asleep\n2024-06-01 23:00,2024-06-02 07:00,450\n",
    "evening.csv": "night of;went to bed;got up;minutes asleep\n2024-06-01;11:00 PM;7:00 AM;450\n",
    "morning.csv": "wake_date,bedtime,waking,asleep_min\n2024-06-02,23:00,07:00,450\n",
    "serial.csv": "wake_date,bedtime,wake_time,asleep_min\n45445,23:00,07:00,450\n",
    "grouped.csv": "from;to;light (s);deep (s)\n" + ";".join(OURA.values()) + ";20.000;7.000\n",
    "sleep.csv": "start,end,asleep_min\n2024-06-01 23:00,2024-06-02 07:00,450\n",
}


@pytest.mark.parametrize("name", ONE_NIGHT)
def test_one_night_in_each_layout(name, tmp_path):
    (tmp_path / name).write_text(ONE_NIGHT[name])
    (night,) = read_sleep(tmp_path / name, timezone="Europe/London").itertuples()
    assert f"{night.start:%d %H:%M} {night.end:%d %H:%M}" == "01 23:00 02 07:00"
    assert (night.asleep_min, night.is_main) == (450, True)


def test_a_night_that_every_device_recorded_counts_once(tmp_path):
    for name, content in ONE_NIGHT.items():
        (tmp_path / name).write_text(content)
    patient = read_patient(with_cgm(tmp_path), timezone="Europe/London")
    assert len(patient.sleep) == 1
    assert patient.sleep["light_min"][0] > 0
    assert {note.effect for note in patient.notes} == {"dropped"}


def test_a_diarys_plain_date_is_taken_for_the_evening_with_a_warning(tmp_path):
    (tmp_path / "a.csv").write_text(
        "date,bedtime,wake\n14/06/2024,23:30,7:00\n15/06/2024,0:30,8:00\n"
    )
    with pytest.warns(UserWarning, match="wake_date"):
        sleep = read_sleep(tmp_path / "a.csv")
    assert sleep["start"].dt.strftime("%d %H:%M").tolist() == ["14 23:30", "16 00:30"]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_sleep_in_utc_beside_local_glucose_asks_for_a_zone(tmp_path):
    (tmp_path / "garmin.json").write_text(ONE_NIGHT["garmin.json"])
    patient = read_patient(with_cgm(tmp_path))
    assert patient.sleep.empty
    assert "Set timezone" in patient.notes.warnings[0]
