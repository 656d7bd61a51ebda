"""The public studies, and the rows that the network learns from them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.errors import InputError
from cgm_pipeline.prediction.inputs.examples import TARGET_TOLERANCE, nearest
from cgm_pipeline.prediction.inputs.situation import STEP, situation
from cgm_pipeline.prediction.models.intervals import SENSOR_RANGE_MGDL
from cgm_pipeline.prediction.models.lows import LOW_BELOW, NOTICE_MIN
from cgm_pipeline.prediction.models.pretrained import MINUTES_AHEAD, UNITS_MGDL

FAST, SLOW = "type 1, every 5 minutes", "type 1, every 15 minutes"
HALL, COLAS = "Hall 2018", "Colás 2019"
STUDIES = {"brist1d": FAST, "physiocgm": FAST, "hall2018": HALL, "colas2019": COLAS}
LONGEST_WEAR_DAYS, FEWEST_READINGS = 30, 40
WITHOUT_CLOCK = 0.1  # of wears, so that the network can do without the time of day


@dataclass(frozen=True)
class Person:
    group: str
    times: np.ndarray
    mgdl: np.ndarray


@dataclass(frozen=True)
class Variant:
    """Real traces, some altered to stand for sensors and people that the studies lack."""

    group: str
    batch_share: float
    wear_share: float = 1.0  # of the group's wears that are made into rows
    rescaled: bool = False  # to another level and spread, which also gives more lows
    thinned: bool = False  # to a reading every 15 minutes
    gaps: bool = False
    smoothed: bool = False
    noisy: bool = False


VARIANTS = (
    Variant(FAST, 0.30),
    Variant(FAST, 0.20, 0.7, rescaled=True),
    Variant(FAST, 0.07, 0.5, rescaled=True, thinned=True),
    Variant(FAST, 0.07, 0.3, gaps=True),
    Variant(FAST, 0.06, 0.25, smoothed=True),
    Variant(FAST, 0.05, 0.25, noisy=True),
    Variant(SLOW, 0.05),
    Variant(SLOW, 0.04, rescaled=True),
    Variant(HALL, 0.08),
    Variant(COLAS, 0.08),
)


@dataclass(frozen=True)
class Rows:
    inputs: np.ndarray
    wanted: np.ndarray  # the changes in the network's units, and whether a low came; NaN is unknown
    person: np.ndarray  # the place in the list of people


def read_people(folder: Path) -> list[Person]:
    """In order of their groups, so that every third person makes an even sample."""
    people = []
    for study, group in STUDIES.items():
        path = folder / f"{study}.parquet"
        if not path.is_file():
            remedy = "Give the folder of the four studies that weights/CREDITS.md describes"
            raise InputError(folder, f"it holds no {path.name}", remedy)
        for _, rows in pd.read_parquet(path).sort_values("time").groupby("patient"):
            times = pd.DatetimeIndex(rows["time"]).as_unit("us").asi8
            slow = group == FAST and np.median(np.diff(times)) > 2 * STEP
            mgdl = rows["glucose_mgdl"].to_numpy(float)
            people.append(Person(SLOW if slow else group, times, mgdl))
    return sorted(people, key=lambda person: person.group)


def training_rows(people: list[Person], rng: np.random.Generator) -> dict[Variant, Rows]:
    parts = defaultdict(list)
    for place, person in enumerate(people):
        for variant in (variant for variant in VARIANTS if variant.group == person.group):
            for wear in _wears(person.times, rng):
                if rng.random() < variant.wear_share:
                    inputs, wanted = _rows(person.times[wear], person.mgdl[wear], variant, rng)
                    parts[variant].append((inputs, wanted, np.full(len(inputs), place)))
    return {
        variant: Rows(*(np.ascontiguousarray(np.concatenate(c)) for c in zip(*rows, strict=True)))
        for variant, rows in parts.items()
    }


def readings_ahead(times: np.ndarray, mgdl: np.ndarray) -> np.ndarray:
    """By `MINUTES_AHEAD`; NaN where there is no real reading."""
    wanted = times[:, None] + MINUTES_AHEAD * MINUTE
    return np.r_[mgdl, np.nan][nearest(times, wanted, TARGET_TOLERANCE)]


def _wears(times: np.ndarray, rng: np.random.Generator) -> Iterator[slice]:
    """Stretches of a day to a month. Each starts afresh, as a new patient does."""
    start = 0
    while start < len(times):
        stop = int(times.searchsorted(times[start] + LONGEST_WEAR_DAYS ** rng.random() * DAY))
        if stop - start >= FEWEST_READINGS:
            yield slice(start, stop)
        start = stop


def _rows(
    times: np.ndarray, mgdl: np.ndarray, variant: Variant, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    mgdl, shown = _altered(mgdl, variant, rng), _shown(times, variant, rng)
    minute = times % DAY / MINUTE + (np.nan if rng.random() < WITHOUT_CLOCK else 0)
    ahead = readings_ahead(times, mgdl)
    soon = ahead[:, MINUTES_AHEAD <= NOTICE_MIN]
    low = np.where(np.isnan(soon[:, -1]), np.nan, (soon.round() < LOW_BELOW).any(axis=1))
    wanted = np.column_stack([(ahead - mgdl[:, None]) / UNITS_MGDL, low])
    return situation(times[shown], mgdl[shown], minute[shown]), wanted[shown].astype(np.float32)


def _altered(mgdl: np.ndarray, variant: Variant, rng: np.random.Generator) -> np.ndarray:
    resolution = 1.0
    if variant.rescaled:
        mgdl = 110 * (mgdl / 110) ** rng.uniform(0.85, 1.2) * rng.uniform(0.8, 1.1)
    elif variant.smoothed:
        mgdl, resolution = _blurred(mgdl, rng.uniform(0.6, 2.2)), rng.choice([1.0, 1.8])
    elif variant.noisy:
        mgdl = mgdl + _blurred(rng.normal(0, rng.uniform(1, 5), len(mgdl)), rng.uniform(0.2, 1))
    else:
        return mgdl
    return (mgdl.clip(*SENSOR_RANGE_MGDL) / resolution).round() * resolution


def _blurred(values: np.ndarray, width: float, reach: int = 9) -> np.ndarray:
    kernel = np.exp(-0.5 * np.square(np.arange(-reach, reach + 1) / width))
    return np.convolve(np.pad(values, reach, mode="edge"), kernel / kernel.sum(), mode="valid")


def _shown(times: np.ndarray, variant: Variant, rng: np.random.Generator) -> np.ndarray:
    """The readings that the network may see. The others can still be its targets."""
    if variant.gaps:
        block = (times - times[0]) // (rng.choice([1, 1, 3, 3, 6, 12]) * STEP)
        return np.r_[True, rng.random(block[-1]) > rng.uniform(0.05, 0.5)][block]
    return np.arange(len(times)) % (3 if variant.thinned else 1) == 0
