"""Count a patient's days of CGM and of wearable, for the verdict on their data."""

import numpy as np

from cgm_pipeline.data.cadence import longest_unbroken, merge_spans
from cgm_pipeline.data.fitness import Fitness
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.data.wear import VALID_DAY, wear_of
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
    days = wear_of(patient.series, patient.clock).days
    measured = trace.clock_at(days.loc[days["valid"], "time"].to_numpy(np.int64)) // DAY
    recorded = _days_with(trace.clock_at(_recorded_slots(patient)), SLOT, VALID_DAY)
    valid = np.union1d(measured, recorded)
    with_cgm = _days_with(trace.clock, trace.covered, DAY * wear.ENOUGH_WEAR_PERCENT / 100)
    has_wearable = bool(patient.series or patient.streams)
    return Fitness(*cgm, has_wearable, valid.size, np.intersect1d(valid, with_cgm).size)


def _days_with(clock: np.ndarray, lasting: np.ndarray | int, least: float) -> np.ndarray:
    days, place = np.unique(clock // DAY, return_inverse=True)
    return days[np.bincount(place, np.broadcast_to(lasting, clock.shape)) >= least]


def _recorded_slots(patient: PatientData) -> np.ndarray:
    """The middle of each five minutes in which a recorder or a mapped table has samples."""
    slots = [np.empty(0, np.int64)]
    for stream in patient.streams:
        if (coverage := stream.coverage) and not stream.holds_measures:
            spans = merge_spans(coverage.spans, longest_unbroken(coverage.period))
            slots += [np.arange(*ends) for ends in (np.array(spans) + SLOT // 2) // SLOT]
    return np.unique(np.concatenate(slots)) * SLOT + SLOT // 2
