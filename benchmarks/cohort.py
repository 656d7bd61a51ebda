"""10 and then 100 simulated patients, at the default settings. One run each."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.timing import cpu_seconds, measured
from benchmarks.whole_run import CLI, rule_costs
from cgm_pipeline.datasets.demo import write_patient
from cgm_pipeline.datasets.demo_layout import PATIENTS

SIZES = (10, 100)
WORN_EVERY = 10  # one patient in so many has a wearable


def report() -> list[dict[str, str]]:
    rows = []
    with TemporaryDirectory() as scratch:
        model = Path(scratch, "model")
        write_patient(model, PATIENTS[0])
        for size in (1, *SIZES):  # the first only compiles the kernels
            print(f"Running {size} patients.", file=sys.stderr)
            data, workdir = Path(scratch, f"data{size}"), Path(scratch, f"run{size}")
            for number in range(size):
                _write_variant(model, data / f"{number:03}", number)
            command, started = [*CLI, "run", data, "--workdir", workdir], cpu_seconds()
            measured(command)
            seconds, costs = cpu_seconds() - started, rule_costs(workdir)
            outside = seconds - sum(cost.seconds for cost in costs.values())
            page = workdir / "reports/index.html"
            rows.append(
                {
                    "Patients": str(size),
                    "CPU time": f"{seconds:.0f} s",
                    "Per patient": f"{seconds / size:.2f} s",
                    "Of that, outside jobs": f"{outside / size:.2f} s",
                    "Cohort page": f"{page.stat().st_size / 1e3:.0f} kB",
                    "Nothing to do": f"{measured(command)[0]:.1f} s",
                }
            )
    return rows[1:]


def _write_variant(model: Path, folder: Path, number: int) -> None:
    """Noise of their own, so that no two patients share readings."""
    folder.mkdir(parents=True)
    glucose = pd.read_csv(model / "glucose.csv")
    noise = np.random.default_rng(number).normal(0, 0.15, len(glucose))
    glucose["glucose"] = (glucose["glucose"] + noise).round(1)
    glucose.to_csv(folder / "glucose.csv", index=False)
    if number % WORN_EVERY == 0:
        (folder / "sensor_data").symlink_to(model / "sensor_data")
