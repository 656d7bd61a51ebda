"""`read_glucose` on simulated plain tables, against `pandas.read_csv` with dates parsed.

They take turns, and are timed in CPU seconds. Memory is that of a process that reads one table.
"""

import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.timing import cpu_seconds, measured, median_seconds
from cgm_pipeline import read_glucose
from cgm_pipeline.workflow.job import peak_mb

TARGET, TARGET_MB = 4, 1000
ISO, DAY_FIRST = "%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M"
# Megabytes, people and the stamps' spelling.
TABLES = [(10, 1, ISO), (10, 40, ISO), (10, 1, DAY_FIRST), (100, 1, ISO), (100, 400, ISO)]


def report() -> list[dict[str, str]]:
    rows = []
    for megabytes, people, stamp in TABLES:
        with TemporaryDirectory() as folder:
            path = Path(folder, "table.csv")
            write_table(path, stamp, megabytes, people)
            # pandas reads ISO dates several times faster when it is not told their format.
            spelling = None if stamp == ISO else stamp
            peer = partial(pd.read_csv, path, parse_dates=["time"], date_format=spelling)
            assert read_glucose(path)["time"].equals(peer()["time"])
            ours, theirs = median_seconds(partial(read_glucose, path), peer, clock=cpu_seconds)
            peak = float(measured([sys.executable, "-m", __name__, path])[1])
        missed = ours > TARGET * theirs or peak > TARGET_MB
        rows.append(
            {
                "Table": f"{megabytes} MB, {'ISO' if stamp == ISO else 'day first'}",
                "People": str(people),
                "Ours": f"{ours:.2f} s",
                "pandas": f"{theirs:.2f} s",
                "Ratio": f"{ours / theirs:.1f}×",
                "Peak memory": f"{peak:.0f} MB",
                "Target": f"{TARGET}×, {TARGET_MB} MB" + (", missed" if missed else ""),
            }
        )
    return rows


def write_table(path: Path, stamp: str, megabytes: float, people: int) -> None:
    line = len(f"{pd.Timestamp(0):{stamp}},120\n") + (len("p001,") if people > 1 else 0)
    count = int(megabytes * 1e6 / line / people)
    times = pd.date_range("1990-01-01", periods=count, freq="5min").strftime(stamp)
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        for person in range(people):
            level = 150 + 45 * np.sin(np.arange(count) / 17 + person) + rng.normal(0, 2, count)
            table = pd.DataFrame({"time": times, "glucose": level.round().astype(int)})
            if people > 1:
                table.insert(0, "id", f"p{person:03}")
            table.to_csv(file, index=False, header=not person)


if __name__ == "__main__":
    read_glucose(sys.argv[1])
    print(peak_mb())
