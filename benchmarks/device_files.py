"""Simulated exports of each device, in its own layout and at its own rate.

Each writer takes a folder and the days to write. A heart rate follows `pulse`, and a minute's steps
follow `pace`, so that a test knows the right answer. The wearer sleeps from 22:00 to 06:00 UTC.
"""

import json
import sqlite3
import struct
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

START = 1_710_374_400  # 2024-03-14 00:00 UTC
DAY, HOUR = 86_400, 3600
PRIVATE = "zeldaq", "116034249", "3YK3K152QD", "6732ab82", "ZEL_"  # no output may hold these
FIT_EPOCH = 631_065_600


def pulse(seconds: np.ndarray) -> np.ndarray:
    return (70 + 5 * np.sin(seconds / 5000) + seconds // 60 % 7).astype(int) + pace(seconds) // 2


def pace(seconds: np.ndarray) -> np.ndarray:
    return (seconds // 60) ** 2 % 23 * (seconds // 1800 % 3)


def _times(day: int, step: int, days: int = 1) -> np.ndarray:
    return np.arange(START + day * DAY, START + (day + days) * DAY, step)


def _iso(seconds: np.ndarray, ending: str = "") -> np.ndarray:
    return np.char.add(np.datetime_as_string(seconds.astype("datetime64[s]")), ending)


def _bedtimes(days: int) -> np.ndarray:
    return _times(0, DAY, days) + 22 * HOUR


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def _csv(**columns: object) -> str:
    return pd.DataFrame(columns).to_csv(index=False)


def cgm(folder: Path, days: int) -> None:
    times = _times(0, 300, days)
    values = (120 + 30 * np.sin(times / 4000) + pulse(times) / 5).round()
    _write(folder / "cgm.csv", _csv(time=_iso(times), glucose_mgdl=values))


def labfront(folder: Path, days: int) -> None:
    def table(kind: str, times: np.ndarray, **columns: object) -> None:
        stamps = {"unixTimestampInMs": times * 1000, "isoDate": _iso(times + HOUR, ".000+01:00")}
        preamble = (
            "Header Length,5\nPowered by Labfront\nDocumentation,-\nparticipantId\n6732ab82\n\n"
        )
        own = folder / "labfront" / "p1_6732ab82-077a-4bfd-8f89-246aba683253" / kind
        content = preamble + _csv(timezoneOffsetInMs=HOUR * 1000, **stamps, **columns)
        _write(own / f"000000_{kind}_p1_6732ab82.csv", content)

    times = _times(0, 15, days)
    table("garmin-connect-daily-heart-rate", times, beatsPerMinute=pulse(times))
    times, steps = _times(0, 900, days), pace(_times(0, 60, days)).reshape(-1, 15).sum(axis=1)
    epoch = {"durationInMs": 900_000, "activeTimeInMs": 450_000, "met": 1 + times.repeat(2) % 7}
    kinds, both = np.tile(["WALKING", "SEDENTARY"], times.size), np.outer(steps, [1, 0]).ravel()
    table("garmin-connect-epoch", times.repeat(2), activityType=kinds, steps=both, **epoch)
    night = {"durationInMs": 27_000_000, "awakeDurationInMs": 1_800_000}
    stages = {"lightSleepDurationInMs": 21_600_000, "remSleepInMs": 5_400_000}
    table("garmin-connect-sleep-summary", _bedtimes(days), **night, **stages)


def garmin_connect(folder: Path, days: int) -> None:
    for day in range(days):
        times, quarters = _times(day, 120), _times(day, 900)
        pairs = np.column_stack([times * 1000, pulse(times)]).tolist()
        reply = {"userProfilePK": 116034249, "heartRateValues": [*pairs, [pairs[-1][0] + 1, None]]}
        _write(folder / "garmin" / f"heart_rate_{day}.json", json.dumps(reply))
        steps = pace(_times(day, 60)).reshape(-1, 15).sum(axis=1)
        rows = {"startGMT": _iso(quarters, ".0"), "endGMT": _iso(quarters + 900, ".0")}
        content = pd.DataFrame(rows).assign(steps=steps).to_json(orient="records")
        _write(folder / "garmin" / f"steps_{day}.json", content)
    beds = _bedtimes(days)
    ends = {"sleepStartTimestampGMT": _iso(beds), "sleepEndTimestampGMT": _iso(beds + 8 * HOUR)}
    nights = pd.DataFrame(ends).assign(lightSleepSeconds=21_600, remSleepSeconds=5400)
    name = "2024-03-14_2024-06-22_116034249_sleepData.json"
    _write(folder / "garmin" / name, nights.to_json(orient="records"))


def fit_file(*messages: tuple[int, dict[int, tuple[str, int]]]) -> bytes:
    """Encode messages, each a number with its fields' numbers, `struct` codes and values."""
    from fitdecode.utils import compute_crc

    body, layouts = bytearray(), list[tuple]()
    for number, fields in messages:
        codes = "".join(code for code, _ in fields.values())
        if (layout := (number, *fields, codes)) not in layouts:
            body += struct.pack("<BBBHB", 0x40 + len(layouts), 0, 0, number, len(fields))
            for field, code in zip(fields, codes, strict=True):
                kind = {"B": 2, "h": 0x83, "H": 0x84, "I": 0x86}[code]
                body += bytes([field, struct.calcsize(code), kind])
            layouts.append(layout)
        body += struct.pack(f"<B{codes}", layouts.index(layout), *(v for _, v in fields.values()))
    content = struct.pack("<BBHI4s", 12, 16, 100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def fit(folder: Path, days: int) -> None:
    def monitoring(times: np.ndarray) -> Iterator[tuple[int, dict[int, tuple[str, int]]]]:
        own = (times - FIT_EPOCH).tolist()
        yield 103, {253: ("I", own[0]), 0: ("I", own[0])}
        for time, rate, total in zip(own, pulse(times), pace(times).cumsum(), strict=True):
            yield 55, {26: ("H", time % 65_536), 27: ("B", rate)}
            yield 55, {26: ("H", (time + 60) % 65_536), 24: ("B", 6 + 64), 3: ("I", total)}

    for day in range(days):
        times = _times(day, 60)
        _write(folder / "garmin" / "Monitor" / f"M{day}.FIT", fit_file(*monitoring(times)))
        bed = int(times[22 * 60]) - FIT_EPOCH
        stages = [(0, 1), (6 * HOUR, 2), (6 * HOUR + 1800, 1), (8 * HOUR, 4)]
        night = [(275, {253: ("I", bed + end), 0: ("B", stage)}) for end, stage in stages]
        _write(folder / "garmin" / "Sleep" / f"S{day}.fit", fit_file(*night))


def withings(folder: Path, days: int) -> None:
    own, times = folder / "data_ZEL_1720000000", _times(0, 60, days)

    def table(name: str, starts: np.ndarray, seconds: list[int], values: list) -> None:
        rows = {"duration": str(seconds), "value": list(map(str, values))}
        _write(own / name, _csv(start=_iso(starts + HOUR, "+01:00"), **rows))

    table("raw_hr_hr.csv", times[::10], [60] * 10, pulse(times).reshape(-1, 10).tolist())
    table("raw_tracker_steps.csv", times[::10], [60] * 10, pace(times).reshape(-1, 10).tolist())
    table("raw_tracker_sleep-state.csv", _bedtimes(days), [21_600, 1800, 5400], [[1, 0, 3]] * days)


def samsung_health(folder: Path, days: int) -> None:
    own = folder / "samsunghealth_zeldaq_20240701120000"

    def table(kind: str, prefix: str, times: np.ndarray, ends: np.ndarray, **more: object) -> None:
        stamps = (np.char.replace(_iso(each, ".000"), "T", " ") for each in (times, ends))
        columns = dict(zip(("start_time", "end_time"), stamps, strict=True), **more)
        named = {prefix + name: cells for name, cells in columns.items()}
        header, _, rows = _csv(**named, time_offset="UTC+0100").partition("\n")
        content = f"\ufeff{kind},6315005,3\n{header}\n" + rows.replace("\n", ",\n")
        _write(own / f"{kind}.20240701120000.csv", content)

    hours, times, beds = _times(0, HOUR, days), _times(0, 60, days), _bedtimes(days)
    kind, prefix = "com.samsung.shealth.tracker.heart_rate", "com.samsung.health.heart_rate."
    table(kind, prefix, hours, hours + HOUR, heart_rate=pulse(hours))
    for hour in times.reshape(-1, 60):
        bins = pd.DataFrame({"heart_rate": pulse(hour), "start_time": hour * 1000})
        name = f"{hour[0]:x}.{prefix}binning_data.json"
        _write(own / "jsons" / kind / name[6] / name, bins.to_json(orient="records"))
    kind, prefix = (
        "com.samsung.shealth.tracker.pedometer_step_count",
        "com.samsung.health.step_count.",
    )
    table(kind, prefix, times, times + 60, count=pace(times), deviceuuid="a")
    starts, ends = (np.add.outer(beds, at).ravel() for at in ([0, 23_400], [21_600, 28_800]))
    table("com.samsung.health.sleep_stage", "", starts, ends, stage=np.tile([40002, 40004], days))


def embraceplus_minutes(folder: Path, days: int) -> None:
    for day in range(days):
        times = _times(day, 60)
        date, clock = _iso(times[:1])[0][:10], times % DAY
        stages = np.where((clock < 6 * HOUR) & (day > 0) | (clock >= 22 * HOUR), 101, 0)
        stages[4 * 60 : 4 * 60 + 30] *= 3
        tables = {"pulse_rate_bpm": pulse(times), "step_counts": pace(times)}
        own = folder / "embraceplus" / date / "001-3YK3K152QD" / "digital_biomarkers"
        for name, values in (tables | {"sleep_detection_stage": stages}).items():
            stamps = {"timestamp_unix": times * 1000, "timestamp_iso": _iso(times, "Z")}
            columns = {"participant_full_id": "1-1-001", name: values, "missing_value_reason": ""}
            _write(own / f"1-1-001_{date}_{name}.csv", _csv(**stamps, **columns))


def avro_file(path: Path, start: int, seconds: int = 1800) -> None:
    """Acceleration and the pulse wave, which are most of a real file, are left out."""
    import fastavro

    def record(name: str, **fields: object) -> dict:
        return {
            "type": "record",
            "name": name,
            "fields": [{"name": k, "type": v} for k, v in fields.items()],
        }

    def signal(name: str, items: str) -> dict:
        values = {"type": "array", "items": items}
        return record(name, timestampStart="long", samplingFrequency="float", values=values)

    peaks = record("Peaks", peaksTimeNanos={"type": "array", "items": "long"})
    signals = {"eda": signal("A", "float"), "temperature": signal("B", "float")}
    schema = record(
        "Data", rawData=record("Raw", steps=signal("C", "int"), systolicPeaks=peaks, **signals)
    )
    times = np.arange(start, start + seconds)
    sampled = {
        "eda": (4, 1 + np.sin(times.repeat(4) / 700) / 2),
        "temperature": (1, 33 + np.sin(times / 3000)),
        "steps": (0.2, pace(times[::5]) * (times[::5] % 60 == 0)),
    }
    raw: dict[str, dict] = {
        name: {"timestampStart": start * 10**6, "samplingFrequency": hz, "values": values.tolist()}
        for name, (hz, values) in sampled.items()
    }
    beats = np.cumsum(pulse(times) / 60)
    at = np.interp(np.arange(2, int(beats[-1])), beats, times)
    raw["systolicPeaks"] = {"peaksTimeNanos": (at * 1e9).astype(int).tolist()}
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        fastavro.writer(file, schema, [{"rawData": raw}], sync_marker=bytes(range(16)))


def embraceplus_avro(folder: Path, days: int) -> None:
    for start in _times(0, 1800, days).tolist():
        avro_file(folder / "embraceplus" / "raw_data" / "v6" / f"1-1-001_{start}.avro", start)


def agd(folder: Path, days: int) -> None:
    def ticks(seconds: np.ndarray) -> np.ndarray:
        return seconds * 10**7 + 621_355_968_000_000_000

    times, beds = _times(0, 10, days), _bedtimes(days)
    steps = pace(times) * (times % 60 == 0)
    tables = {
        "data (dataTimestamp INTEGER, axis1 REAL, steps REAL, hr REAL)": np.column_stack(
            [ticks(times), times**2 % 997, steps, pulse(times)]
        ),
        "sleep (inBedTimestamp, outBedTimestamp, timeAsleep)": np.column_stack(
            [ticks(beds), ticks(beds + 8 * HOUR), np.full(days, 450)]
        ),
        "settings (settingName, settingValue)": np.array([["subjectname", "zeldaq"]]),
    }
    folder.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / "counts.agd")) as database, database:
        for table, rows in tables.items():
            database.execute(f"CREATE TABLE {table}")
            marks = ", ".join("?" * rows.shape[1])
            insert = f"INSERT INTO {table.split()[0]} VALUES ({marks})"
            database.executemany(insert, (row.tolist() for row in rows))


def fitbit(folder: Path, days: int) -> None:
    rng, own = np.random.default_rng(0), folder / "fitbit"
    for day in range(days):
        times = START + day * DAY + np.cumsum(rng.choice([5, 10], DAY // 7))
        times, minutes = times[times < START + (day + 1) * DAY], _times(day, 60)
        date = pd.Timestamp(minutes[0], unit="s")
        record = '{"dateTime" : "' + f"{date:%m/%d/%y}" + ' %s", "value" : %s}'
        rates = [f'{{"bpm" : {rate}, "confidence" : 2}}' for rate in pulse(times).tolist()]
        for name, at, values in (("heart_rate", times, rates), ("steps", minutes, pace(minutes))):
            rows = (record % (a[11:], b) for a, b in zip(_iso(at).tolist(), values, strict=True))
            _write(own / f"{name}-{date:%Y-%m-%d}.json", f"[{','.join(rows)}]")
    beds = _bedtimes(days)
    nights = pd.DataFrame({"startTime": _iso(beds), "endTime": _iso(beds + 8 * HOUR)})
    content = nights.assign(dateOfSleep="", minutesAsleep=450).to_json(orient="records")
    _write(own / "sleep-2024-03-14.json", content)


def parquet(folder: Path, days: int) -> None:
    times = _times(0, 60, days)
    stamps = pd.to_datetime(times, unit="s", utc=True).tz_convert("Asia/Tokyo")
    folder.mkdir(parents=True, exist_ok=True)
    table = pd.DataFrame({"heart_rate": pulse(times), "steps": pace(times)}, stamps)
    table.to_parquet(folder / "watch.parquet")


WRITERS: dict[str, Callable[[Path, int], None]] = {
    writer.__name__: writer
    for writer in (
        *(labfront, garmin_connect, fit, withings, samsung_health),
        *(embraceplus_minutes, embraceplus_avro, agd, fitbit, parquet),
    )
}
