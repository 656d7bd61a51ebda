"""A value for each slot from a stream's samples: the first, one at random, the mean or the sum."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.selection import Channel, Selection
from cgm_pipeline.data.stream import Batch, Series, Stream, by_kind
from cgm_pipeline.data.units import MINUTE, SECOND
from cgm_pipeline.data.wear import SHORTEST_OFF
from cgm_pipeline.errors import InputError
from cgm_pipeline.windows.plan import Windowing

NEVER = np.iinfo(np.int64).max // 2
INSTANT = 1.05 * SECOND  # the samples of a stream this fast are over as soon as they are stamped
RECENT_STEPS = 3
Sampled = tuple[dict[Channel, np.ndarray], np.ndarray]  # columns, and whether all were recorded


def sample(
    patient: PatientData,
    selection: Selection,
    edges: np.ndarray,
    recipe: Windowing,
    by_end: bool = False,
) -> Sampled:
    """Sample, slot by slot, every channel that is not measured from beats.

    With `by_end`, a sample belongs to the slot in which its period ends, and not that of its stamp.
    """
    starts, stops = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    columns, recorded = _sample_streams(patient.streams, selection, starts, stops, recipe, by_end)
    for channel in (channel for channel in selection.channels if channel.measure):
        columns[channel] = _sample_measure(
            patient.series[channel.column], starts, stops, recipe, by_end
        )
    if valued := [~np.isnan(columns[c]) for c in selection.features if c.measure]:
        recorded &= np.any(valued, axis=0)
    return columns, recorded


def sample_ends(stamps: np.ndarray, period: int) -> np.ndarray:
    """Say when each sample is over, since it may sum up the period that its stamp begins.

    A sample lasts the usual `period`. Where the steps just before it were all longer, it lasts the
    shortest of them, or until the next sample has begun.
    """
    steps = np.diff(stamps)
    recent = np.r_[0, steps]
    for back in range(1, RECENT_STEPS):
        recent[back + 1 :] = np.minimum(recent[back + 1 :], steps[:-back])
    return stamps + np.maximum(np.minimum(recent, np.r_[steps + 1, NEVER]), max(period, 1))


def as_known(series: Series, period: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the rising times at which the samples became known, and their values.

    A piece of a longer interval is known only when the whole interval has ended.
    """
    ends, waits = sample_ends(series.times, period), series.whole.waits
    if waits is None:
        return ends, series.values
    ends = np.maximum(ends, series.times + waits)
    order = np.argsort(ends, kind="stable")
    return ends[order], series.values[order]


def _sample_measure(
    series: Series, starts: np.ndarray, stops: np.ndarray, recipe: Windowing, by_end: bool
) -> np.ndarray:
    """Each measure keeps its own cadence, so none waits for another's instant."""
    if not series.absent_is_zero:
        _require_room(series.name, series.step, recipe)
    times, samples = as_known(series, series.step) if by_end else (series.times, series.values)
    times = times - 1 if by_end else times
    batch = Batch(times, {series.name: samples})
    first, last = np.searchsorted(times, [starts, stops])
    counts, values = last - first, np.full(starts.size, np.nan)
    if recipe.sampling != "mean":
        skipped = uniform_by_time(starts, recipe.seed) * counts * (recipe.sampling == "random")
        values[counts > 0] = samples[(first + skipped.astype(np.int64))[counts > 0]]
    elif series.name in MEASURES and MEASURES[series.name].summed:
        values[counts > 0] = _totals(iter([batch]), 1, starts, stops)[1][0, counts > 0]
    else:
        values = _means(iter([batch]), 1, starts, stops)[1][0]
    if series.absent_is_zero:
        values[(counts == 0) & series.was_worn(starts)] = 0
    if by_end and series.off and (series.name == "steps" or series.values.min() == 0):
        # Stillness is not known to be time off the body until it has lasted long enough.
        values[np.isnan(values) & series.is_off(starts) & ~series.is_off(starts, SHORTEST_OFF)] = 0
    return values


def _sample_streams(
    streams: list[Stream],
    selection: Selection,
    starts: np.ndarray,
    stops: np.ndarray,
    recipe: Windowing,
    by_end: bool,
) -> Sampled:
    """Sample the columns of devices and mapped tables, at the instants of the slowest stream."""
    recorded = np.ones(starts.size, dtype=bool)
    streams = by_kind([stream for stream in streams if selection.sampled(stream.kind)])
    if not streams:
        return {}, recorded
    periods = {stream.kind: _period(stream, recipe) for stream in streams}
    slowest = max(periods, key=lambda kind: periods[kind])
    if recipe.sampling == "random":
        room = np.maximum(stops - starts - periods[slowest], 0)
        starts = starts + (uniform_by_time(starts, recipe.seed) * room).astype(np.int64)

    lags = {kind: step - 1 if by_end and step > INSTANT else 0 for kind, step in periods.items()}
    if recipe.sampling != "mean":
        starts = starts - lags[slowest]

    sampled: dict[Channel, np.ndarray] = {}
    for stream in sorted(streams, key=lambda stream: stream.kind != slowest):
        columns = selection.sampled(stream.kind)
        batches, lag = stream.batches(columns), lags[stream.kind]
        if recipe.sampling == "mean":
            found, values = _means(batches, len(columns), starts - lag, stops - lag)
        else:
            limits = np.minimum(starts + periods[stream.kind], stops - lag)
            instants, values = _firsts(batches, len(columns), starts, limits)
            found = instants != NEVER
            if stream.kind == slowest:
                starts = instants
        recorded &= found
        for name, column in zip(columns, values, strict=True):
            sampled[Channel(stream.kind, name)] = column
    return sampled, recorded


def _period(stream: Stream, recipe: Windowing) -> int:
    """Say how long a slot waits for a sample. It waits all its length if they come in bursts."""
    slow, period = stream.burst_step(), stream.coverage.period if stream.coverage else 0
    slot = _require_room(stream.kind, slow or period, recipe)
    return slot if slow else period or slot


def _require_room(name: str, step: int, recipe: Windowing) -> int:
    """Return the slot's length, which must hold a step between samples."""
    slot = round(recipe.window_min * MINUTE) // recipe.slots
    if step > 1.05 * slot:
        cause = f"it has a sample every {step / SECOND:g} s, but a slot lasts {slot / SECOND:g} s"
        needed = np.ceil(step * recipe.slots / MINUTE)
        remedy = f"Set window_min to {needed:g} or more, or to null to have it chosen"
        raise InputError(name, cause, f"{remedy}, or lower slots")
    return slot


def _firsts(
    batches: Iterator[Batch], width: int, starts: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the time and values of the first sample in each [start, limit)."""
    instants, values = np.full(starts.size, NEVER), np.full((width, starts.size), np.nan)
    for batch in batches:
        (near,) = np.nonzero((starts <= batch.times[-1]) & (limits > batch.times[0]))
        at = np.searchsorted(batch.times, starts[near])
        better = batch.times[at] < np.minimum(limits[near], instants[near])
        near, at = near[better], at[better]
        instants[near] = batch.times[at]
        values[:, near] = [column[at] for column in batch.values.values()]
    return instants, values


def _means(
    batches: Iterator[Batch], width: int, starts: np.ndarray, stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Say whether each [start, stop) has a sample, and give the mean of those with a value."""
    found, sums, counts = _totals(batches, width, starts, stops)
    return found, np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)


def _totals(
    batches: Iterator[Batch], width: int, starts: np.ndarray, stops: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    found = np.zeros(starts.size, dtype=bool)
    sums, counts = np.zeros((2, width, starts.size))
    for batch in batches:
        first, last = np.searchsorted(batch.times, [starts, stops])
        (near,) = np.nonzero(last > first)
        found[near] = True
        bounds = np.column_stack([first[near], last[near]]).ravel()
        for i, column in enumerate(batch.values.values()):
            sums[i, near] += np.add.reduceat(np.r_[np.nan_to_num(column), 0], bounds)[::2]
            counts[i, near] += np.add.reduceat(np.r_[~np.isnan(column), 0], bounds)[::2]
    return found, sums, counts


def uniform_by_time(times: np.ndarray, seed: int) -> np.ndarray:
    """Draw a number for each time that depends on that time alone, and on no other row."""
    key = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return (pd.util.hash_array(times.astype(np.uint64) ^ key) >> 11) * 2.0**-53
