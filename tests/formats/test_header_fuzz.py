"""Whatever stands in a field of a header, a parser gives data or an InputError, in little memory.

FUZZ_CASES=2000 searches further.
"""

import json
import os
import random
import re
import resource
import sys
import traceback
import warnings
from contextlib import contextmanager, suppress
from itertools import accumulate, pairwise
from pathlib import Path

import pandas as pd
import pytest
from test_heart_readers import HEADER_BYTES, ecg_logger, edf_bytes, phone_stamps
from test_trackers import ACTILIFE, COUNTS

from cgm_pipeline import InputError, read_patient
from cgm_pipeline.cli.inspection import inspect_path
from cgm_pipeline.config import Config

import samples
from exports import EXPORTS

CASES = int(os.environ.get("FUZZ_CASES", 10))
SWEPT = 25
SPARE_BYTES = 500 << 20
HEADER_LINES = 12  # with the first rows, from which parsers take a start, a rate or a unit
SERIES = samples.readings("2024-03-14 09:00", 30)
VALUES = [
    *(
        "",
        "0",
        "-1",
        "1",
        "99",
        "0.000001",
        "1e-300",
        "1e308",
        "1e999",
        "nan",
        "inf",
        "x",
        "٣",
        "²",
    ),
    *("9999", "0001", "2147483648", *("9" * digits for digits in (8, 14, 19, 25, 400, 5000))),
]
FIELD = re.compile(r"\d+(?:\.\d+)?|[^\W\d]+")
# The widths of EDF's fields: those of the file, and then each for its three signals.
EDF_WIDTHS = [8, 80, 80, 2, 1, 2, 1, 2, 2, 1, 2, 1, 2, 8, 44, 8, 8, 4]
EDF_WIDTHS += [width for width in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32) for _ in range(3)]


def sensor_logger(**columns):
    table = pd.DataFrame({"Phone timestamp": phone_stamps([n / 130 for n in range(9)]), **columns})
    return table.to_csv(sep=";", index=False)


def point(minute, **body):
    frame = {"date_time": f"2024-03-14T10:0{minute}:00Z"}
    schema = {"namespace": "omh", "name": "heart-rate", "version": "1.0"}
    return {"header": {"schema_id": schema}, "body": body | {"effective_time_frame": frame}}


def by_minute(header, row):
    return header + "\n" + "".join(row.format(minute) + "\n" for minute in range(10, 19))


STRAP = [599_616 * 10**12 + 7_692_308 * n for n in range(9)]
ZEPHYR = "2024_03_14-10_00_00_{}.csv"
FILES = {
    f"{name}{sample.suffix}": sample.write(SERIES)
    for name, sample in EXPORTS.items()
    if sample.suffix != ".xlsx"
} | {
    "ecg.edf": edf_bytes(),
    "plain.edf": edf_bytes(plus=False),
    "actigraph.csv": ACTILIFE.format("M/d/yyyy", "3/14/2024", "3/15/2024", 13) + "\n".join(COUNTS),
    "ACC.csv": "1710410400.0, 1710410400.0, 1710410400.0\n32,32,32\n" + "1,2,-3\n" * 9,
    "HR.csv": "1710410400.000000\n1.000000\n" + "70.5\n" * 9,
    "IBI.csv": "1710410400.0, IBI\n" + "".join(f"{n}.5,0.8\n" for n in range(9)),
    "ecg_logger.csv": "".join(ecg_logger().splitlines(keepends=True)[:20]),
    "ECG.txt": sensor_logger(**{"sensor timestamp [ns]": STRAP, "ecg [uV]": range(9)}),
    "RR.txt": sensor_logger(**{"RR-interval [ms]": [800] * 9}),
    ZEPHYR.format("Summary"): samples.zephyr(
        "2024-03-14 10:00", 1, HR=[70] * 9, ECGAmplitude=0.002, ECGNoise=0.0001
    ),
    ZEPHYR.format("ECG"): samples.zephyr("2024-03-14 10:00", 250, EcgWaveform=range(2000, 2009)),
    ZEPHYR.format("RR"): "Time,RtoR\n,800\n,750\n,1010\n",
    "minuteStepsNarrow.csv": by_minute("Id,ActivityMinute,Steps", "1,3/14/2024 10:{}:00 AM,12"),
    "watch.csv": by_minute("time,heart_rate,steps", "2024-03-14 10:{}:00,70,12"),
    "meals.csv": by_minute("time,carbs,bolus", "2024-03-14 10:{}:00,40,4"),
    "UoMActivity1.csv": by_minute(
        "activity_ts,activity_type,active_Kcal,step_count,distance_m,duration_s,active_time_s,"
        "start_time_s,start_time_offset_s,met,intensity,motion_intensity_mean,motion_intensity_max",
        "14/03/2024 10:{},WALKING,3,50,40.5,60,60,1710410400,0,2.5,ACTIVE,2,3",
    ),
    "heart_rate-2024-03-14.json": json.dumps(
        [{"dateTime": f"03/14/24 10:0{n}:00", "value": {"bpm": 70}} for n in range(9)]
    ),
    "points.json": json.dumps(
        [point(n, heart_rate={"value": 70, "unit": "beats/min"}) for n in range(3)]
    ),
}


def variants(name):
    """Yield a huge number in each of the first numeric fields, and then any value anywhere."""
    content, rng = FILES[name], random.Random(name)
    if isinstance(content, bytes):
        fields = list(pairwise(accumulate(EDF_WIDTHS, initial=0)))
    else:
        head = "".join(content.splitlines(keepends=True)[:HEADER_LINES])[:HEADER_BYTES]
        fields = [field.span() for field in FIELD.finditer(head)]
    numbers = [(start, end) for start, end in fields if content[start : start + 1].isdigit()]
    drawn = [
        (rng.choice(rng.choice([numbers or fields] * 3 + [fields])), rng.choice(VALUES))
        for _ in range(CASES)
    ]
    for (start, end), value in [*((field, "9" * 14) for field in numbers[:SWEPT]), *drawn]:
        if isinstance(content, bytes):
            value = value.encode().ljust(end - start)[: end - start]
        yield f"{value!r:.20} at {start}", content[:start] + value + content[end:]


@contextmanager
def little_memory():
    """Only Linux says how much this process has already, and holds it to a limit."""
    before = resource.getrlimit(resource.RLIMIT_DATA)
    if sys.platform == "linux":
        held = int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_DATA, (held + SPARE_BYTES, before[1]))
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)


def read(path, alone):
    """Read the file alone, or with the rest of its folder. Say whether that gave anything."""
    with suppress(InputError):
        if alone:
            return bool(inspect_path(path, Config()))
        return len(read_patient(path.parent, timezone="Europe/London", date_order="mdy").glucose)
    return False


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_a_header_with_any_value_in_a_field(name, tmp_path):
    if not any(name.startswith(export) for export in EXPORTS):
        samples.write(tmp_path / "cgm.csv", samples.table(SERIES))
    assert read(samples.write(tmp_path / name, FILES[name]), alone=name != "meals.csv")
    faults = {}
    for case, (change, content) in enumerate(variants(name)):
        try:
            with little_memory():
                read(samples.write(tmp_path / name, content), alone=case % 3 > 0)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "cgm_pipeline" in frame.filename][-1]
            where = f"{Path(ours.filename).name}:{ours.lineno}"
            faults.setdefault(where, f"{change}: {error!r:.120}")
    assert not faults, "\n".join(f"{where} {what}" for where, what in faults.items())
