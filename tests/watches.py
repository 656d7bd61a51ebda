"""A watch's tables, beside `samples.readings`, which start on 1 March 2024."""

import numpy as np
import pandas as pd

import samples
from samples import readings, write

START = readings()["time"].iloc[0]


def watch(every="1min", hours=48, seed=0, columns=("heart_rate", "steps")):
    times = pd.date_range(START, START + pd.Timedelta(hours=hours), freq=every, inclusive="left")
    rng = np.random.default_rng(seed)
    values = {
        "heart_rate": rng.integers(55, 110, times.size),
        "steps": rng.integers(0, 40, times.size) * (rng.random(times.size) < 0.5),
        "stress": rng.integers(1, 99, times.size),
        "skin_temperature": rng.normal(33, 1, times.size).round(2),
    }
    return pd.DataFrame({"time": times, **{name: values[name] for name in columns}})


def workouts(seed=0):
    """Near 70 beats every few minutes, and near 150 every 5 seconds for half an hour a day."""
    rng = np.random.default_rng(seed)
    resting = np.cumsum(rng.integers(200, 400, 560))
    bursts = np.concatenate([day * 86_400 + np.arange(30_000, 31_800, 5) for day in (0, 1)])
    seconds = np.union1d(resting, bursts)
    rates = np.where(np.isin(seconds, bursts), 150, 70) + rng.integers(-5, 6, seconds.size)
    return pd.DataFrame({"time": START + pd.to_timedelta(seconds, "s"), "heart_rate": rates})


def person(folder, seed=0, **tables):
    """Two days of glucose, and each table under its name."""
    write(folder / "cgm.csv", samples.table(readings(count=576, seed=seed)))
    for name, table in tables.items():
        write(folder / f"{name}.csv", table.to_csv(index=False))
    return folder
