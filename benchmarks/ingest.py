"""A simulated 280 MB ECG file, against DuckDB and pandas. Each runs in a process of its own.

Ours checksums the file and writes Parquet; the peers only parse it into memory.
"""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.timing import against, measured
from cgm_pipeline.workflow.job import peak_mb

ROWS, ROUNDS, CORES = 9_665_000, 5, min(os.cpu_count() or 1, 4)
FIRST_DAY, STAMP = "2014-10-02", "%d/%m/%Y %H:%M:%S"
WARM_UP_ROWS = 250_000  # enough for the compiled scanner, which short files do without


def report() -> list[dict[str, str]]:
    def run(reader: str, path: Path) -> tuple[float, float]:
        seconds, peak = measured([sys.executable, "-m", __name__, reader, path])[1].split()
        return float(seconds), float(peak)

    with TemporaryDirectory() as folder:
        path = Path(folder, "2014_10_02-00_00_00_ECG.csv")
        measured([sys.executable, "-m", __name__, "write", path, ROWS])
        turns = [{name: run(name, path) for name in READERS} for _ in range(ROUNDS)]
        results = {
            name: tuple(map(median, zip(*(t[name] for t in turns), strict=True)))
            for name in READERS
        }
        measured([sys.executable, "-m", __name__, "write", path, 10 * ROWS])
        results["Ours, ten times the file"] = run("Ours", path)
    rows = []
    for name, (seconds, peak) in results.items():
        ratio, is_ours = seconds / results["Ours"][0], name.startswith("Ours")
        speed_target = against(ratio, TARGETS[name]) if name in TARGETS else ""
        rows.append(
            {
                f"Reader, on {CORES} cores": name,
                "Time": f"{seconds:.2f} s",
                "Peak memory": f"{peak:.0f} MB",
                "Ours is faster by": "" if is_ours else f"{ratio:.1f}×",
                "Target": "500 MB" + ", missed" * (peak > 500) if is_ours else speed_target,
            }
        )
    return rows


def write_ecg(path: Path, rows: int) -> None:
    import numpy as np
    import pandas as pd

    rng, line = np.random.default_rng(0), np.dtype("S20,S4,S5")
    millis = np.char.mod("%03d,", np.arange(0, 1000, 4)).astype("S4")
    levels = np.char.mod("%d\n", np.arange(1000, 4000)).astype("S5")
    seconds = (
        pd.date_range(FIRST_DAY, periods=rows // 250, freq="s")
        .strftime(f"{STAMP}.")
        .to_numpy("S20")
    )
    with path.open("wb") as file:
        file.write(b"Time,EcgWaveform\n")
        for chunk in np.array_split(seconds, rows // 500_000 + 1):
            lines = np.empty((len(chunk), 250), line)
            lines["f0"], lines["f1"] = chunk[:, None], millis
            lines["f2"] = levels[rng.binomial(4000, 0.25, (len(chunk), 250)) * 2 - 1000]
            file.write(lines.tobytes())


def _ours() -> Callable[[Path], int]:
    from cgm_pipeline.cohort.patient import Patient
    from cgm_pipeline.cohort.read import read_files
    from cgm_pipeline.cohort.wearables import Keeping
    from cgm_pipeline.data.reading import Reading
    from cgm_pipeline.files.sources import Source

    def read(path: Path) -> int:
        reading = Reading(features=["EcgWaveform"], noise_column=None)
        with TemporaryDirectory() as folder:
            patient, keeping = Patient("p", [Source(str(path))]), Keeping(Path(folder), CORES)
            return read_files(patient, reading, None, keeping, False).inputs[0].rows

    return read


def _duckdb() -> Callable[[Path], int]:
    import duckdb

    def read(path: Path) -> int:
        columns = "{'Time': 'TIMESTAMP', 'EcgWaveform': 'SMALLINT'}"
        options = f"header=true, auto_detect=false, timestampformat='{STAMP}.%g'"
        source = f"read_csv(?, columns={columns}, {options})"
        with duckdb.connect(config={"threads": CORES}) as database:
            database.execute("SET enable_progress_bar = false")
            return database.execute(f"CREATE TABLE ecg AS FROM {source}", [str(path)]).fetchall()[
                0
            ][0]

    return read


def _pandas(parse: bool) -> Callable[[Path], int]:
    import pandas as pd

    def read(path: Path) -> int:
        table = pd.read_csv(path, parse_dates=["Time"] * parse, date_format=f"{STAMP}.%f")
        assert (table["Time"].dtype.kind == "M") == parse
        return len(table)

    return read


READERS: dict[str, Callable[[], Callable[[Path], int]]] = {
    "Ours": _ours,
    "DuckDB": _duckdb,
    "pandas": lambda: _pandas(parse=True),
    "pandas, stamps left as text": lambda: _pandas(parse=False),
}
TARGETS = {"DuckDB": 1.5, "pandas": 3}


def _time_one(name: str, path: Path) -> None:
    """Imports and first-call costs are left out for all, by reading a small file first."""
    read, small = READERS[name](), path.with_name(f"small_{path.name}")
    write_ecg(small, WARM_UP_ROWS)
    assert read(small) == WARM_UP_ROWS
    started = time.perf_counter()
    rows = read(path)
    print(time.perf_counter() - started, peak_mb())
    assert rows % ROWS == 0 < rows


if __name__ == "__main__":
    if sys.argv[1] == "write":
        write_ecg(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        _time_one(sys.argv[1], Path(sys.argv[2]))
