"""Ways in which a glucose series gets mixed with another."""

import numpy as np
import pandas as pd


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
