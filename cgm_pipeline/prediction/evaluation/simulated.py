"""Simulated people for testing verdicts: glucose, and inputs known to be related or not."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.windows.slots import Slots

STEP_MIN, SLOTS, FEATURES = 5, 5, 2
NULLS = ("white noise", "drift", "clock", "rolled")
PLANTED = "planted"
HIDDEN_SHARE = 0.3
AHEAD = 30 * MINUTE  # how far a planted wearable sees


def drift(shape: tuple[int, ...], memory: float, rng: np.random.Generator) -> np.ndarray:
    """Unit-variance AR(1) noise along the first axis, already settled at its start."""
    series = rng.normal(size=shape)
    series[1:] *= np.sqrt(1 - memory**2)
    reach = 1
    while reach < len(series):  # the recursion, in doubling strides
        series[reach:] += memory**reach * series[:-reach]
        reach *= 2
    return series


def glucose(days: float, rng: np.random.Generator) -> Signals:
    """A daily course with meals at roughly fixed hours, and drift over hours and over days."""
    minutes = np.arange(0, round(days * 1440), STEP_MIN)
    count = (len(minutes),)
    level = 125 + 15 * np.sin(2 * np.pi * (minutes / 1440 + rng.random()))
    level += 25 * drift(count, 0.97, rng) + 12 * drift(count, 0.998, rng)
    meals = _meal_minutes(days) + rng.normal(0, 45, _meal_minutes(days).size)
    grams = rng.uniform(20, 110, meals.size)
    for meal, rise in zip(meals, grams, strict=True):
        since = np.maximum(minutes - meal, 0) / rng.uniform(40, 70)
        level += rise * since**2 * np.exp(2 * (1 - since))
    return Signals(minutes * MINUTE, np.clip(level, 40, 400), events=_log(meals * MINUTE, grams))


def logs(kind: str, person: Signals, rng: np.random.Generator) -> pd.DataFrame | None:
    """`planted` is the person's own log, and `rolled` that log moved round in time."""
    start, span = person.times[0], np.ptp(person.times)
    if kind == PLANTED:
        return person.events
    if kind == "rolled":
        if person.events is None:
            return None
        moved = (person.events["time"] - start + far_shift(span, rng)) % span
        return person.events.assign(time=start + moved)
    times = start - start % DAY + _meal_minutes(span / DAY + 1) * MINUTE
    if kind != "clock":
        times = np.sort(start + span * rng.random(times.size))
    spread = drift(times.shape, 0.9 if kind == "drift" else 0.0, rng)
    return _log(times, 60 * np.exp(0.4 * spread))


def random_walk(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Glucose of which the last reading is the best forecast there is."""
    return 250 + np.cumsum(rng.normal(0, 40 / np.sqrt(len(times)), len(times)))


def wearable(kind: str, person: Signals, rng: np.random.Generator) -> Slots:
    """`rolled` is the planted wearable, with its mask, moved round in time."""
    shape = (len(person.times), SLOTS, FEATURES)
    values, noise = rng.normal(size=shape), rng.random(shape[:2])
    if kind == "drift":
        values = 0.1 * values + drift((shape[0], 1, FEATURES), 0.99, rng)
    if kind == "clock":
        values = 0.3 * values + _daily(person.times, FEATURES, rng)[:, None, :]
    if kind in (PLANTED, "rolled"):
        later = np.interp(person.times + AHEAD, person.times, person.mgdl)
        values[:, :, 0] += _standard(person.mgdl)[:, None]
        values[:, :, 1] += 0.5 * _standard(later - person.mgdl)[:, None]
        noise = _bursts(shape[:2], rng)
    if kind == "rolled":
        shift = far_shift(shape[0], rng)
        values, noise = np.roll(values, shift, axis=0), np.roll(noise, shift, axis=0)
    values[noise > np.quantile(noise, 1 - HIDDEN_SHARE)] = np.nan
    return Slots(values, np.ones(shape[:2], dtype=bool), None)


def masked_values(kind: str, rows: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Values and whether each tuple is observed. `planted` breaks all three assumptions.

    Under the nulls each slot's mask has the same share and its own draw, unrelated to the values.
    """
    shape, times = (rows, SLOTS, FEATURES), np.arange(rows) * STEP_MIN * MINUTE
    values, noise = rng.normal(size=shape), rng.normal(size=shape[:2])
    if kind == "drift":
        values = 0.3 * values + drift((shape[0], 1, FEATURES), 0.99, rng)
        noise = drift(shape[:2], 0.99, rng)
    if kind == "clock":
        values = 0.3 * values + _daily(times, FEATURES, rng)[:, None, :]
        noise = 0.5 * noise + _daily(times, SLOTS, rng)
    if kind in (PLANTED, "rolled"):
        noise = _bursts(shape[:2], rng)
        values *= np.exp(0.7 * noise)[:, :, None]  # movement raises both noise and spread
    if kind == PLANTED:
        noise = noise + np.linspace(-0.3, 0.3, SLOTS)
    if kind == "rolled":
        noise = roll_each_slot(noise, rng)
    return values, noise < np.quantile(noise, 1 - HIDDEN_SHARE)


def roll_each_slot(mask: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Move each column round in time, well away from the others and from where it was."""
    rows, slots = mask.shape
    places = rng.permutation(slots) + 1 + rng.uniform(-0.25, 0.25, slots)
    shifts = (places * rows / (slots + 1)).astype(int)
    return np.column_stack([np.roll(mask[:, slot], shifts[slot]) for slot in range(slots)])


def _meal_minutes(days: float) -> np.ndarray:
    return (np.arange(np.ceil(days))[:, None] * 1440 + [450, 750, 1140]).ravel()


def _log(times: np.ndarray, grams: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"time": times.astype(np.int64), "kind": "carbs", "amount": grams})


def _daily(times: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    return np.sin(2 * np.pi * (times[:, None] / DAY + rng.random(count)))


def _bursts(shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Noise that lasts across slots and rows, as movement does."""
    return drift((shape[0] * shape[1],), 0.85, rng).reshape(shape)


def far_shift(rows: int, rng: np.random.Generator) -> int:
    return int(rng.integers(rows // 5, rows - rows // 5))


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()
