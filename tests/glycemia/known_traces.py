"""Traces whose metrics are known by construction."""

import numpy as np
import pandas as pd


def trace(mgdl, every=5, start="2024-01-01", zone=None):
    """Evenly spaced readings. NaN leaves a reading out."""
    time = pd.date_range(start, periods=len(mgdl), freq=f"{every}min", tz=zone)
    return pd.DataFrame({"time": time, "glucose_mgdl": np.array(mgdl, float)}).dropna()


def levels(*steps, every=5, **options):
    """Each step is a level and the minutes for which it is held."""
    mgdl = np.concatenate([np.full(minutes // every, level, float) for level, minutes in steps])
    return trace(mgdl, every, **options)


def zigzag(days, every=5, low=100, high=220, period_min=480, **options):
    """Straight lines between `low` and `high`."""
    minute = np.arange(0, days * 1440, every)
    mgdl = np.interp(minute % period_min, [0, period_min / 2, period_min], [low, high, low])
    return trace(mgdl, every, **options)


def wandering(seed, days=14, every=5):
    """Like a real record: smooth swings, noise, a jittery clock and lost readings."""
    rng, count = np.random.default_rng(seed), days * 1440 // every
    swings = np.convolve(rng.normal(size=count), np.hanning(300 // every), "same")
    mgdl = 130 * np.exp(0.35 * swings / swings.std()) + rng.normal(0, 2, count)
    glucose = trace(mgdl.clip(40, 400).round(), every)
    glucose["time"] += pd.to_timedelta(rng.integers(3, size=count), unit="s")
    return glucose[rng.random(count) > 0.02]
