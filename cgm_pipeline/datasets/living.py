"""A simulated person who eats, walks and sleeps, with effects on glucose that are known.

Glucose and movement both follow the clock and the week, and both drift. So a careless analysis
finds effects here even when none is planted.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

DAY = 1440  # minutes, as are all times here. Day 0 is a Monday.
MEALS = {"Breakfast": (465, 45), "Lunch": (750, 60), "Dinner": (1140, 70)}  # minute, and grams
WALKS = {600: 0.3, 1020: 0.6}  # the usual minute of each, and its chance on a day
RECOVERY_MIN = 60
BETWEEN_PEOPLE = 0.2  # each person's effects differ from the planted ones by this share


@dataclass(frozen=True)
class Effects:
    """Each is in mg/dL. Those on a meal change its mean rise over two hours."""

    walk: float = 0  # by the end of a walk, after which it fades
    steps_after_meal: float = 0  # for each 1,000 in those two hours
    carbs: float = 0  # for each 10 g, as are the next two
    protein: float = 0
    fat: float = 0
    sleep: float = 0  # on all of the next day, for each hour


@dataclass(frozen=True)
class Life:
    mgdl: np.ndarray  # for each minute, without a sensor's noise
    steps: np.ndarray  # likewise
    meals: pd.DataFrame  # `minute`, `meal`, `carbs_g`, `protein_g` and `fat_g`
    sleeps: np.ndarray  # the start and end of each
    walks: np.ndarray  # likewise


def drift(size: int, memory: float, rng: np.random.Generator) -> np.ndarray:
    """Make noise of unit variance that forgets over `memory` samples."""
    keep = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=size), zi=[rng.normal()])[0]


def live(days: int, effects: Effects, rng: np.random.Generator, swing_mgdl: float = 20) -> Life:
    """Simulate one person. The effects change no random draw, so a seed gives the same habits.

    `swing_mgdl` is the standard deviation of the slow changes that nothing explains.
    """
    minutes, midnights = np.arange(days * DAY), np.arange(days) * DAY
    is_weekend = np.arange(days) % 7 >= 5
    own = Effects(*np.array(list(vars(effects).values())) * rng.normal(1, BETWEEN_PEOPLE, 6))

    wake = midnights + (390 + 30 * is_weekend + rng.normal(0, 15, days)).astype(int)
    hours = (7 + 0.4 * is_weekend + 1.1 * drift(days, 1, rng)).clip(4, 9.5)
    sleeps = np.column_stack([wake - (60 * hours).astype(int), wake])[1:]
    meals, walks = _meals(midnights, rng), _walks(midnights, rng)
    steps = _steps(minutes, meals["minute"].to_numpy(), walks, np.r_[[[0, wake[0]]], sleeps], rng)

    slow = np.convolve(drift(minutes.size + 29, 240, rng), np.ones(30) / 30, "valid")
    mgdl = rng.normal(125, 8) + swing_mgdl * slow + 12 * np.cos(2 * np.pi * (minutes - 420) / DAY)
    # A day's own level sets in between midnight and five.
    level = 6 * is_weekend + own.sleep * (hours - 7)
    mgdl += np.interp(minutes, (midnights[:, None] + [300, DAY - 1]).ravel(), np.repeat(level, 2))
    for meal in meals.to_dict("records"):
        start, usual = meal["minute"], MEALS[meal["meal"]][1]
        size = rng.normal(45, 6) + own.carbs * (meal["carbs_g"] - usual) / 10
        size += (own.protein * (meal["protein_g"] - 25) + own.fat * (meal["fat_g"] - 20)) / 10
        size += own.steps_after_meal * steps[start : start + 120].sum() / 1000
        since = np.arange(minutes.size - start)[:360] / rng.uniform(45, 60)
        shape = since**2 * np.exp(-2 * since)
        mgdl[start : start + 360] += size * shape / shape[:120].mean()
    for start, end in walks:
        fading = np.exp(-np.maximum(minutes[start:] - end, 0) / RECOVERY_MIN)
        mgdl[start:] += own.walk * np.minimum((minutes[start:] - start) / (end - start), 1) * fading
    return Life(mgdl, steps, meals, sleeps, walks)


def _meals(midnights: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    usual_minute, usual_carbs = np.tile(np.array(list(MEALS.values())).T, midnights.size)
    count = usual_minute.size
    appetite = rng.lognormal(0, 0.15, count)  # a large meal has more of everything
    grams = {
        name: (usual * appetite * rng.lognormal(0, 0.35, count)).round()
        for name, usual in (("carbs_g", usual_carbs), ("protein_g", 25), ("fat_g", 20))
    }
    minute = np.repeat(midnights, len(MEALS)) + usual_minute + rng.normal(0, 20, count).astype(int)
    return pd.DataFrame({"minute": minute, "meal": list(MEALS) * midnights.size, **grams})


def _walks(midnights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    usual = midnights[:, None] + list(WALKS)
    taken = usual[rng.random(usual.shape) < list(WALKS.values())]
    starts = taken + rng.normal(0, 35, taken.size).astype(int)
    return np.column_stack([starts, starts + rng.integers(30, 61, taken.size)])


def _steps(
    minutes: np.ndarray,
    meals: np.ndarray,
    walks: np.ndarray,
    sleeps: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    rate = 3 * np.exp(0.7 * drift(minutes.size, 90, rng))
    for start in meals[rng.random(meals.size) < 0.5]:  # chores, which are too slow for a bout
        rate[start + 20 : start + rng.integers(50, 110)] = rng.uniform(25, 45)
    for start, end in walks:
        rate[start:end] = rng.uniform(95, 120)
    for start, end in sleeps:
        rate[start:end] = 0
    return rng.poisson(rate)
