"""Each rule's peak memory on two simulated years of CGM with meals, and a year of a watch."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.release import CURRENT
from benchmarks.whole_run import CLI, rule_costs
from cgm_pipeline.cohort.discovery import SIMULATED_MARK
from cgm_pipeline.prediction.evaluation.simulated import glucose
from cgm_pipeline.workflow.wiring import MEMORY_MB, MORE_FOR_PREDICT_MB

CGM_DAYS, WATCH_DAYS = 730, 365


def report() -> list[dict[str, str]]:
    with TemporaryDirectory() as scratch:
        data, workdir = Path(scratch, "data"), Path(scratch, "run")
        write_patient(data / "long")
        CURRENT.run([*CLI, "run", data, "--workdir", workdir, "--cores", "1"])
        costs = rule_costs(workdir)
    asked = {rule: MEMORY_MB + MORE_FOR_PREDICT_MB * (rule == "predict") for rule in costs}
    return [
        {
            "Rule": rule,
            "CPU time": f"{cost.seconds:.1f} s",
            "Peak memory": f"{cost.peak_mb} MB",
            "Asked for": f"{asked[rule]} MB" + ", exceeded" * (cost.peak_mb > asked[rule]),
        }
        for rule, cost in costs.items()
    ]


def write_patient(folder: Path) -> None:
    """A reading every 5 minutes, a bolus with each meal, and a watch's last year by the minute."""
    rng = np.random.default_rng(0)
    person = glucose(CGM_DAYS, rng)
    assert person.events is not None
    start = pd.Timestamp("2022-01-01")

    def dated(times: np.ndarray) -> pd.DatetimeIndex:
        return (start + pd.to_timedelta(times - person.times[0], "us")).round("s")

    minutes = pd.date_range(end=dated(person.times)[-1], periods=WATCH_DAYS * 1440, freq="min")
    steps = rng.integers(0, 110, len(minutes)) * (rng.random(len(minutes)) < 0.3)
    watch = {
        "time": minutes,
        "heart_rate": rng.integers(55, 80, len(minutes)) + steps // 3,
        "steps": steps,
        "skin_temperature": rng.normal(33, 1, len(minutes)).round(2),
    }
    grams = person.events["amount"].round()
    meals = {"time": dated(person.events["time"].to_numpy()), "carbs": grams, "bolus": grams / 10}
    tables = {
        "cgm": pd.DataFrame({"time": dated(person.times), "glucose": person.mgdl.round()}),
        "meals": pd.DataFrame(meals),
        "watch": pd.DataFrame(watch)[rng.random(len(minutes)) > 0.02],
    }
    folder.mkdir(parents=True)
    (folder / SIMULATED_MARK).write_text("These files are simulated.\n")
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
