"""Count a patient's days of CGM and of wearable, for the verdict on their data."""

import numpy as np

from cgm_pipeline.data.cadence import longest_unbroken, merge_spans
from cgm_pipeline.data.fitness import VALID_HOURS, Fitness
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.selection import QUALITY_SERIES
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.glycemia.metrics import wear
from cgm_pipeline.glycemia.metrics.part import Extent, Part
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE
from cgm_pipeline.glycemia.trace import Trace

SLOT = 5 * MINUTE


def fitness_of(patient: PatientData) -> Fitness:
    trace = Trace.stored(patient.readings, patient.clock.zone)
    extent = Extent(trace.span / DAY, trace.span)
    whole = Part.cut(trace, slice(None), np.empty(0), CONSENSUS_RANGE, extent)
    cgm = round(extent.days, 1), int(10 * wear.wear_percent(whole)) / 10, wear.sufficient(whole)
    if not all(entry.sha256 for entry in patient.inputs):  # only the headers were read
        return Fitness(*cgm, True, None, None)
    worn = _worn_slots(patient)
    valid = _days_with(trace.clock_at(worn), SLOT, VALID_HOURS * HOUR)
    with_cgm = _days_with(trace.clock, trace.covered, DAY * wear.ENOUGH_WEAR_PERCENT / 100)
    has_wearable = bool(patient.series or patient.streams)
    return Fitness(*cgm, has_wearable, valid.size, np.intersect1d(valid, with_cgm).size)


def _days_with(clock: np.ndarray, lasting: np.ndarray | int, least: float) -> np.ndarray:
    days, place = np.unique(clock // DAY, return_inverse=True)
    return days[np.bincount(place, np.broadcast_to(lasting, clock.shape)) >= least]


def _worn_slots(patient: PatientData) -> np.ndarray:
    """The middle of each five minutes in which any wearable was worn."""
    worn = [np.empty(0, np.int64)]
    for name, series in patient.series.items():
        # A figure for a whole day does not show when the device was worn.
        if name != QUALITY_SERIES and series.times.size > 1 and series.step <= HOUR:
            slots = _slots([[first - HOUR, last + HOUR] for first, last in series.spans], DAY)
            worn.append(slots[series.covers(slots)])
    for stream in patient.streams:
        if (coverage := stream.coverage) and not stream.holds_measures:
            worn.append(_slots(coverage.spans, longest_unbroken(coverage.period)))
    return np.unique(np.concatenate(worn))


def _slots(spans: list[list[int]], longest_step: int) -> np.ndarray:
    edges = (np.array(merge_spans(spans, longest_step)) + SLOT // 2) // SLOT
    return np.concatenate([np.arange(first, last) for first, last in edges]) * SLOT + SLOT // 2
