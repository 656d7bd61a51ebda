"""`read_glucose` on simulated plain tables, against `pandas.read_csv` with dates parsed.

Each size and reader runs in a process of its own, and is timed in CPU seconds after a small file.
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.timing import cpu_seconds, measured
from cgm_pipeline import read_glucose
from cgm_pipeline.workflow.job import peak_mb

ROUNDS, TARGET, TARGET_MB = 3, 4, 1000
ISO, DAY_FIRST = "%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M"
# Megabytes, people and the stamps' spelling.
TABLES = [(10, 1, ISO), (10, 1, DAY_FIRST), (10, 40, ISO), (100, 1, ISO), (100, 400, ISO)]


def report() -> list[dict[str, str]]:
    def run(reader: str, path: Path) -> tuple[float, float]:
        seconds, peak = measured([sys.executable, "-m", __name__, reader, path, stamp])[1].split()
        return float(seconds), float(peak)

    rows = []
    for megabytes, people, stamp in TABLES:
        with TemporaryDirectory() as folder:
            path = Path(folder, "table.csv")
            measured([sys.executable, "-m", __name__, "write", path, stamp, megabytes, people])
            (ours, peak), (theirs, _) = run("ours", path), run("pandas", path)
        rows.append(
            {
                "Table": f"{megabytes} MB, {people} people, `{stamp}`",
                "Ours": f"{ours:.2f} s",
                "pandas": f"{theirs:.2f} s",
                "Ratio": f"{ours / theirs:.1f}×",
                "Peak memory": f"{peak:.0f} MB",
                "Target": f"{TARGET}×, {TARGET_MB} MB"
                + (", missed" if ours > TARGET * theirs or peak > TARGET_MB else ""),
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


def _time_one(reader: str, path: Path, stamp: str) -> None:
    def read(path: Path) -> pd.DataFrame:
        if reader == "ours":
            return read_glucose(path)
        return pd.read_csv(path, parse_dates=["time"], date_format=stamp)

    write_table(path.with_name("small.csv"), stamp, 0.2, 1)
    read(path.with_name("small.csv"))
    with path.open("rb") as file:
        rows = sum(1 for _ in file) - 1
    seconds = []
    for _ in range(ROUNDS):
        started = cpu_seconds()
        assert read(path).select_dtypes("datetime").shape == (rows, 1)
        seconds.append(cpu_seconds() - started)
    print(median(seconds), peak_mb())


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write_table(Path(sys.argv[2]), sys.argv[3], float(sys.argv[4]), int(sys.argv[5]))
    else:
        _time_one(sys.argv[1], Path(sys.argv[2]), sys.argv[3])
