"""Simulated people whose logs carry real news: a meal is entered before glucose shows it."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.prediction.evaluation import simulated
from cgm_pipeline.prediction.evaluation.outcome import pretrained_for
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.models.estimate import fit_estimate
from cgm_pipeline.prediction.models.training import fit_default

START = pd.Timestamp("2024-03-01").value // 1000


def eater(days=6, seed=0):
    rng = np.random.default_rng(seed)
    minutes = np.arange(0, round(days * 1440), 5)
    meals = np.sort(rng.choice(minutes, round(days * 5), replace=False))
    grams = rng.integers(20, 90, len(meals))
    since = np.maximum(minutes[:, None] - meals - 15, 0) / 40
    level = 95 + (since**2 * np.exp(2 * (1 - since))) @ (1.2 * grams)
    level += 18 * simulated.drift(minutes.shape, 0.98, rng)
    events = pd.DataFrame({"time": START + meals * MINUTE, "kind": "carbs", "amount": 1.0 * grams})
    return Signals(START + minutes * MINUTE, level.clip(40, 400).round(), events=events)


def athlete(days, seed=0, effect=1.0):
    """A raised heart rate lowers glucose over the next hours, by `effect` of its usual change."""
    person, rng = eater(days, seed), np.random.default_rng([seed, 1])
    minutes, since = np.arange(round(days * 1440)), np.arange(240)
    effort = simulated.drift(minutes.shape, 0.97, rng)
    fall = np.convolve(effort, np.exp(-since / 80) - np.exp(-since / 16))[: len(minutes) : 5]
    fall *= effect * np.std(person.mgdl[6:] - person.mgdl[:-6]) / np.std(fall[6:] - fall[:-6])
    rate = (90 + 10 * effort + rng.normal(0, 5, len(minutes))).round()
    pulse = pd.DataFrame({"time": START + minutes * MINUTE, "value": rate})
    mgdl = (person.mgdl + 40 - fall).clip(40, 400).round()
    return Signals(person.times, mgdl, measures={"heart_rate": pulse})


def glucose_frame(signals):
    times = signals.times.view("datetime64[us]")
    return pd.DataFrame({"time": times, "glucose_mgdl": signals.mgdl})


def meal_log(signals):
    """In the layout of T1D-UOM's nutrition files."""
    times = pd.DatetimeIndex(signals.events["time"].to_numpy().view("datetime64[us]"))
    log = {"meal_ts": times.strftime("%Y-%m-%d %H:%M"), "carbs_g": signals.events["amount"]}
    return pd.DataFrame(log).to_csv(index=False)


def default_of(split):
    if not split.layout.horizon_min:
        return fit_estimate(split.training, 0)
    return fit_default(split.training, pretrained_for(split.layout))["default"]
