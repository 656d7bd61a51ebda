"""Take stock of a patient's wearables, so that the study can choose its features."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from cgm_pipeline.cohort.selection import with_noise
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.selection import QUALITY_SERIES, Channel, Inventory, Recorded, Selection
from cgm_pipeline.data.stream import Series, by_kind
from cgm_pipeline.errors import InputError

LEAST_SHARED, SAMPLES_COMPARED = 30, 5000
# A measure follows from others if they leave less of its variance than this. Rounding leaves 1e-5.
MOST_UNEXPLAINED = 1e-3


def take_inventory(patient: PatientData, asked: Selection, reading: Reading) -> Inventory:
    """`patient` has its streams and series already."""
    sampled = [stream for stream in patient.streams if asked.sampled(stream.kind)]
    steps = [
        (each.coverage.period, each.burst_step()) for each in by_kind(sampled) if each.coverage
    ]
    inventory = replace(
        count_measures(patient),
        asked=asked,
        step=max(map(max, steps), default=0),
        has_table=any(not stream.device.is_recorder for stream in patient.streams),
        irregular=any(slow for _, slow in steps),
    )
    if asked.features or not patient.series:
        return inventory
    return _with_rating(inventory, patient, reading)


def count_measures(patient: PatientData) -> Inventory:
    """Make an inventory of the measures alone."""
    times = patient.readings["time"].to_numpy()
    series = {name: own for name, own in patient.series.items() if name != QUALITY_SERIES}
    measures: dict[str, Recorded] = {}
    found = np.zeros(times.size, np.int64)
    for name, own in series.items():
        found |= own.covers(times).astype(np.int64) << len(measures)
        ends = times[[0, -1]] if times.size else own.times[[0, -1]]
        worn = own.values[slice(*np.searchsorted(own.times, ends))]
        varies = bool(worn.size and (np.ptp(worn) or own.absent_is_zero))
        measures[name] = Recorded(own.step, varies, _follows_from(own, series), own.doubt)
    bits, counts = np.unique(found, return_counts=True)
    return Inventory(
        measures=measures, combinations=dict(zip(bits.tolist(), counts.tolist(), strict=True))
    )


def _follows_from(own: Series, series: Mapping[str, Series]) -> list[list[str]]:
    """List the other measures, singly and in pairs, of which this one is a linear function."""
    rows = np.unique(np.linspace(0, own.times.size - 1, SAMPLES_COMPARED).astype(int))
    times, values, others = own.times[rows], own.values[rows], {}
    for name, other in series.items():
        at = np.searchsorted(other.times, times).clip(max=other.times.size - 1)
        if other is not own and (shared := other.times[at] == times).sum() >= LEAST_SHARED:
            others[name] = np.where(shared, other.values[at], np.nan)
    found = []
    for group in chain(combinations(others, 1), combinations(others, 2)):
        known = np.column_stack([np.ones(times.size), *(others[name] for name in group)])
        whole = ~np.isnan(known).any(axis=1)
        if whole.sum() >= LEAST_SHARED and np.ptp(wanted := values[whole]):
            fitted = known[whole] @ np.linalg.lstsq(known[whole], wanted)[0]
            if np.var(wanted - fitted) < MOST_UNEXPLAINED * np.var(wanted):
                found.append(list(group))
    return found


def _with_rating(inventory: Inventory, patient: PatientData, reading: Reading) -> Inventory:
    """Add the noise column that would go with the measures, should the study choose them."""
    series, rated = patient.series, list(inventory.measures)
    if reading.noise_column == "auto":
        if QUALITY_SERIES not in series:
            return inventory
        rated = [name for name in rated if series[name].kind == series[QUALITY_SERIES].kind]
    features = Selection([Channel.of_measure(name) for name in rated])
    rating = with_noise(features, patient.wearables, reading, patient.id)
    if rating.noise and not (rating.noise.measure and rating.noise.column in series):
        cause = f"{rating.noise.column} can be the noise column only beside features that you name"
        raise InputError(patient.id, cause, "Set features, or correct noise_column")
    return replace(inventory, rating=replace(rating, features=[]), rated=rated)
