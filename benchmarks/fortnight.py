"""What one patient costs with 14 days of unbroken, simulated 250 Hz ECG. Needs 10 GB of disk."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.ingest import FIRST_DAY, STAMP, write_ecg
from benchmarks.timing import measured
from benchmarks.whole_run import CLI, rule_costs

DAYS, SUMMARY_COLUMNS = 14, 34


def report() -> list[dict[str, str]]:
    with TemporaryDirectory() as scratch:
        data, workdir = Path(scratch, "data"), Path(scratch, "run")
        _write_patient(data / "001")
        seconds, _ = measured([*CLI, "run", data, "--workdir", workdir, "--cores", "1"])
        costs = rule_costs(workdir)
        rows = [[rule, f"{c.seconds:.1f} s", f"{c.peak_mb} MB"] for rule, c in costs.items()]
        sizes = f"{_megabytes(data):,.0f} MB in, {_megabytes(workdir):,.0f} MB out"
        rows.append([f"Whole run ({sizes})", f"{seconds:.0f} s", ""])
    return [dict(zip(("Rule", "Time, one core", "Peak memory"), row, strict=True)) for row in rows]


def _megabytes(folder: Path) -> float:
    return sum(file.stat().st_size for file in folder.rglob("*")) / 1e6


def _write_patient(folder: Path) -> None:
    folder.mkdir(parents=True)
    rng, seconds = np.random.default_rng(0), DAYS * 86_400
    write_ecg(folder / "2014_10_02-00_00_00_ECG.csv", 250 * seconds)
    times = pd.date_range(FIRST_DAY, periods=seconds, freq="s")
    summary = {
        "Time": times.strftime(f"{STAMP}.000"),
        "ECGAmplitude": rng.uniform(1e-3, 3e-3, seconds).round(5),
        "ECGNoise": rng.choice([1e-4, 3e-4], seconds, p=[0.6, 0.4]),
    } | {f"Other{number}": 123.4 for number in range(SUMMARY_COLUMNS - 2)}
    pd.DataFrame(summary).to_csv(folder / "2014_10_02-00_00_00_Summary.csv", index=False)
    level = 140 + np.convolve(rng.normal(0, 6, DAYS * 288), np.hanning(48), "same")
    pd.DataFrame({"time": times[::300], "glucose": level.round()}).to_csv(
        folder / "cgm.csv", index=False
    )
