"""Fewer samples of a device whose year at its own rate would not fit in memory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cgm_pipeline.data.clock import NO_TIME
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import Batch, Stream


def thinned(stream: Stream, step: int) -> Stream:
    """Give a stream of measures one row for each `step` (µs), at the time of its first sample."""

    def read(columns: list[str], notes: Notes) -> Iterator[Batch]:
        for batch in stream.read(columns, notes):
            steps = np.diff(batch.times[batch.times != NO_TIME])
            is_fine = batch.ends is None and steps.size and 0 < np.median(steps) < step
            yield _by_step(batch, step) if is_fine else batch

    return replace(stream, read=read)


def _by_step(batch: Batch, step: int) -> Batch:
    _, first, groups = np.unique(batch.times // step, return_index=True, return_inverse=True)
    values = {}
    for name, column in batch.values.items():
        column = MEASURES[name].plausible_only(column)
        counts = np.bincount(groups, ~np.isnan(column))
        totals = np.where(counts, np.bincount(groups, np.nan_to_num(column)), np.nan)
        values[name] = totals if MEASURES[name].summed else totals / np.maximum(counts, 1)
    return Batch(batch.times[first], values, batch.utc)
