"""Ways in which a glucose series gets mixed with another."""

import warnings

import numpy as np
import pandas as pd

from cgm_pipeline import read_glucose


def later(series, delay):
    return series.assign(time=series["time"] + pd.Timedelta(delay))


def interleaved(*several):
    return pd.concat(several).sort_values("time", kind="stable")


def stranger(series, seed=0):
    """Another person's glucose at the same times."""
    steps = np.arange(len(series))
    noise = np.random.default_rng(seed).normal(0, 1.5, steps.size)
    return series.assign(glucose_mgdl=(270 + 45 * np.sin(steps / 23 + seed) + noise).round())


def second_sensor(series):
    return later(series, "2min").assign(glucose_mgdl=(series["glucose_mgdl"] * 1.15).round())


def set_back(series, row, span):
    return pd.concat([series[:row], later(series[row:], f"-{span}")])


def live(count, minutes=5, seed=0, start="2024-03-01 08:00"):
    """Whole mg/dL between about 75 and 215, with a sensor's noise."""
    elapsed = np.arange(count) * minutes
    course = 145 + 40 * np.sin(elapsed / 83 + seed) + 20 * np.sin(elapsed / 31)
    noise = np.random.default_rng(seed).normal(0, 2.5, count)
    time = pd.Timestamp(start) + pd.to_timedelta(elapsed, "min")
    return pd.DataFrame({"time": time.as_unit("us"), "glucose_mgdl": (course + noise).round()})


def read_series(folder, series, **options):
    """What `read_glucose` makes of a plain table of the series, and what it warns of."""
    series.to_csv(folder / "g.csv", index=False)
    return heard(read_glucose, folder / "g.csv", **options)


def heard(read, path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = read(path, **options)
    return found, " ".join(str(warning.message) for warning in caught)
