"""`read_wearable` on simulated files: 100 MB tables of heart rates, and a 1 GB Apple export.

A table's peer is `pandas.read_csv` with dates parsed. They take turns, and are timed in CPU
seconds. Memory is that of a process that reads one file.
"""

import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.timing import cpu_seconds, measured, median_seconds
from cgm_pipeline import read_wearable
from cgm_pipeline.workflow.job import peak_mb

TARGET, TARGET_MB = 3, 500
SPELLINGS = {"ISO": "%Y-%m-%d %H:%M:%S", "month first": "%m/%d/%Y %I:%M:%S %p"}
RECORD = (
    ' <Record type="HKQuantityTypeIdentifier{kind}" sourceName="{source}" sourceVersion="10.2" '
    'device="&lt;&lt;HKDevice: 0x3012772a0&gt;, name:{source}, software:10.2&gt;" unit="count" '
    'creationDate="{end} +0100" startDate="{start} +0100" endDate="{end} +0100" value="{value}">\n'
    '  <MetadataEntry key="HKMetadataKeyHeartRateMotionContext" value="0"/>\n </Record>\n'
)
KINDS = [("HeartRate", "Watch")] * 2 + [("StepCount", "Watch"), ("StepCount", "Phone")]


def report() -> list[dict[str, str]]:
    with TemporaryDirectory() as folder:
        tables = [_table(Path(folder, "table.csv"), spelling) for spelling in SPELLINGS]
        return [*tables, _apple(Path(folder, "export.xml"))]


def _table(path: Path, spelling: str) -> dict[str, str]:
    stamp = SPELLINGS[spelling]
    count = int(100e6 / len(f"{pd.Timestamp(0):{stamp}},70\n"))
    days = pd.date_range("2020-01-01", periods=count // 17_280 + 1).strftime(stamp[:8])
    clocks = pd.date_range("2020-01-01", periods=17_280, freq="5s").strftime(stamp[8:])
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("time,heart_rate\n")
        for day in days:
            rates = rng.integers(50, 100, clocks.size)
            file.writelines(f"{day}{at},{bpm}\n" for at, bpm in zip(clocks, rates, strict=True))
    # pandas reads ISO dates several times faster when it is not told their format.
    told = None if spelling == "ISO" else stamp
    peer = partial(pd.read_csv, path, parse_dates=["time"], date_format=told)
    assert read_wearable(path)["time"].equals(peer()["time"])
    own, rounds = partial(read_wearable, path), 1 if told else 5
    ours, theirs = median_seconds(own, peer, rounds=rounds, clock=cpu_seconds)
    return {
        "File": f"100 MB of heart rates, {spelling}",
        "Ours": f"{ours:.1f} s",
        "pandas": f"{theirs:.1f} s",
        "Ratio": f"{ours / theirs:.1f}×",
        "Peak memory": f"{_alone(path, 'heart_rate')[1]:.0f} MB",
        "Target": f"{TARGET}×" + ", missed" * (ours > TARGET * theirs),
    }


def _apple(path: Path) -> dict[str, str]:
    """Every record is of a kind that is kept, which is the worst case for memory."""
    minute = np.datetime64("2020-01-01T00:00:00")
    with path.open("w") as file:
        file.write('<?xml version="1.0" encoding="UTF-8"?>\n<HealthData locale="en_US">\n')
        while file.tell() < 1e9:
            stamps = np.char.replace(
                np.datetime_as_string(minute + np.arange(0, 3660, 30)), "T", " "
            )
            for (kind, source), first in zip(KINDS, (0, 1, 0, 1), strict=True):
                for at in range(first, 120, 2):
                    times = {"start": stamps[at], "end": stamps[at + 2 * (kind == "StepCount")]}
                    file.write(RECORD.format(kind=kind, source=source, value=60 + at % 9, **times))
            minute += 3600
        file.write("</HealthData>\n")
    seconds, peak = _alone(path, "steps")
    return {
        "File": "1 GB Apple Health export",
        "Ours": f"{seconds:.0f} s",
        "pandas": "",
        "Ratio": "",
        "Peak memory": f"{peak:.0f} MB",
        "Target": f"{TARGET_MB} MB" + ", missed" * (peak > TARGET_MB),
    }


def _alone(path: Path, stream: str) -> list[float]:
    """The CPU seconds and the peak megabytes of a process that reads one stream."""
    return list(map(float, measured([sys.executable, "-m", __name__, path, stream])[1].split()))


if __name__ == "__main__":
    read_wearable(sys.argv[1], stream=sys.argv[2])
    print(time.process_time(), peak_mb())
