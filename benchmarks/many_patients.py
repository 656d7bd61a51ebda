"""Ten times the patients in one table of simulated glucose: the CPU time of `inspect` and a run.

The run goes as far as reports/cgm_summary.csv. No later stage opens the table.
"""

import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.timing import cpu_seconds, measured
from cgm_pipeline.data.twins import shared_runs

CLI = [sys.executable, "-m", "cgm_pipeline"]
READINGS = 14 * 288


def fortnight(seed: int) -> pd.DataFrame:
    swings = lfilter([1], np.poly([0.97, 0.8]), np.random.default_rng(seed).normal(0, 2, READINGS))
    times = pd.date_range("2024-03-01", periods=READINGS, freq="5min")
    return pd.DataFrame({"time": times, "glucose_mgdl": (150 + swings).clip(40, 400).round()})


def command_seconds(command: Sequence[object]) -> float:
    started = cpu_seconds()
    measured(command)
    return cpu_seconds() - started


def cost(what: str, patients: int) -> float:
    series = {f"p{number}": fortnight(number) for number in range(patients)}
    if what == "shared runs":
        started = cpu_seconds()
        shared_runs(series)
        return cpu_seconds() - started
    with TemporaryDirectory() as scratch:
        data = Path(scratch, "data")
        data.mkdir()
        rows = pd.concat(frame.assign(id=patient) for patient, frame in series.items())
        rows.to_csv(data / "everyone.csv", index=False)
        if what == "inspect":
            return command_seconds([*CLI, "inspect", data])
        return command_seconds([*CLI, "run", data, "reports/cgm_summary.csv", "--workdir", scratch])


def report() -> list[dict[str, str]]:
    rows = []
    for what, few in (("inspect", 4), ("inspect", 40), ("run", 4), ("shared runs", 100)):
        small, large = cost(what, few), cost(what, 10 * few)
        rows.append(
            {
                "Of": what,
                "Patients": f"{few} and {10 * few:,}",
                "CPU time": f"{small:.2f} s and {large:.2f} s",
                "Ratio": f"{large / small:.1f}×",
            }
        )
    return rows
