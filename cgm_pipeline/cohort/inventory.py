"""What a patient's wearables recorded, in few enough facts to hold for a whole study."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from cgm_pipeline.clean.series import QUALITY_SERIES, Series, burst_step
from cgm_pipeline.cohort.selection import Channel, Selection, with_noise
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Batch, Recording
from cgm_pipeline.errors import InputError

SampledStream = tuple[str, int, Iterable[Batch]]  # its kind, its period and its samples


@dataclass(frozen=True)
class Recorded:
    """One measure of one patient."""

    kind: str  # of the recordings that it came from
    step: int  # µs between samples
    varies: bool  # while the CGM was worn


@dataclass(frozen=True)
class Inventory:
    """Nothing in it depends on a glucose value; only the readings' times are used."""

    selection: Selection = field(default_factory=lambda: Selection([]))  # by settings or device
    problem: str = ""
    lacks_published: bool = False  # the problem is only that a file of the paper's is missing
    is_aside: bool = False  # the problem concerns only a watch that came with the glucose
    step: int = 0  # of the slowest selected stream
    irregular: bool = False  # a selected table's samples come in bursts
    measures: dict[str, Recorded] = field(default_factory=dict)  # in the vocabulary's order
    # How many readings have each combination of measures: bit i stands for the i-th.
    combinations: dict[int, int] = field(default_factory=dict)
    rating: Selection | None = None  # the quality column of `rated` measures, without features
    rated: list[str] = field(default_factory=list)

    def readings_with(self, names: Iterable[str]) -> int:
        """How many glucose readings follow a value of each of these measures."""
        order, names = list(self.measures), list(names)
        if not set(names) <= set(order):
            return 0
        bits = sum(1 << order.index(name) for name in names)
        return sum(count for found, count in self.combinations.items() if found & bits == bits)


def take_inventory(
    selection: Selection,
    sampled: Iterable[SampledStream],
    series: Mapping[str, Series],
    glucose_times: np.ndarray,
    recordings: list[Recording],
    reading: Reading,
    patient: str,
) -> Inventory:
    steps = [(period, burst_step(kind, period, batches)) for kind, period, batches in sampled]
    measures, combinations = count_measures(series, glucose_times)
    inventory = Inventory(
        selection,
        step=max(map(max, steps), default=0),
        irregular=any(slow for _, slow in steps),
        measures=measures,
        combinations=combinations,
    )
    if selection.features or not series:
        return inventory
    return _with_rating(inventory, series, recordings, reading, patient)


def require_measures(selection: Selection, series: Mapping[str, Series], patient: str) -> None:
    if lacking := selection.measure_kinds.keys() - series.keys():
        cause = f"its wearable files have no value of {min(lacking)}"
        raise InputError(patient, cause, "Correct features or noise_column")


def _with_rating(
    inventory: Inventory,
    series: Mapping[str, Series],
    recordings: list[Recording],
    reading: Reading,
    patient: str,
) -> Inventory:
    """The noise column that would go with the measures, should the study choose them."""
    rated = [name for name in series if name != QUALITY_SERIES]
    if reading.noise_column == "auto":
        if QUALITY_SERIES not in series:
            return inventory
        rated = [name for name in rated if series[name].kind == series[QUALITY_SERIES].kind]
    features = Selection([Channel.of_measure(name) for name in rated])
    rating = with_noise(features, recordings, reading, patient)
    if rating.noise and not (rating.noise.measure and rating.noise.column in series):
        cause = f"{rating.noise.column} can be the noise column only beside features that you name"
        raise InputError(patient, cause, "Set features, or correct noise_column")
    return replace(inventory, rating=replace(rating, features=[]), rated=rated)


def count_measures(
    series: Mapping[str, Series], glucose_times: np.ndarray
) -> tuple[dict[str, Recorded], dict[int, int]]:
    """An inventory's `measures` and `combinations`."""
    measures: dict[str, Recorded] = {}
    found = np.zeros(glucose_times.size, np.int64)
    for name, own in series.items():
        if name == QUALITY_SERIES:
            continue
        found |= own.covers(glucose_times).astype(np.int64) << len(measures)
        ends = glucose_times[[0, -1]] if glucose_times.size else own.times[[0, -1]]
        worn = own.values[slice(*np.searchsorted(own.times, ends))]
        varies = bool(worn.size and (np.ptp(worn) or own.absent_is_zero))
        measures[name] = Recorded(own.kind, own.step, varies)
    combinations, counts = np.unique(found, return_counts=True)
    return measures, dict(zip(combinations.tolist(), counts.tolist(), strict=True))
