"""How much a patient moved in each slot, by whatever their wearable recorded."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cgm_pipeline.data.cadence import shared_out
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.stream import Series
from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.responses.options import ActivityUnit, Exercise
from cgm_pipeline.responses.slots import PER_DAY, SLOT, SLOT_MIN, SlottedDays, moves

STEPS, METS, COUNTS, WORKOUT = "steps", "mets", "activity", "workout"
LONGEST_SAMPLE = 16 * MINUTE  # an hour's total does not tell when a walk began
WRITTEN_TIMES = {"mets": 1, "mets_x10": 10}


@dataclass(frozen=True)
class Movement:
    """For each slot: steps a minute, METs, a device's own counts, and 1 or 0 for a workout.

    A measure that the patient lacks is absent, and a slot that was not recorded is NaN.
    """

    by_slot: dict[str, np.ndarray]
    activity_unit: str = ""  # what the measure `activity` was taken for

    @classmethod
    def of(cls, patient: PatientData, days: SlottedDays, unit: ActivityUnit) -> Self:
        fine = {
            name: series
            for name in (STEPS, COUNTS)
            if (series := patient.series.get(name)) and _is_fine(series)
        }
        by_slot = {name: _in_slots(series, days.starts) for name, series in fine.items()}
        if COUNTS in fine:
            unit = unit_of_activity(fine[COUNTS].values) if unit == "auto" else unit
            if unit in WRITTEN_TIMES:
                mets = by_slot.pop(COUNTS) / WRITTEN_TIMES[unit]
                by_slot[METS] = np.where(mets > 0, mets, np.nan)
        if len(patient.workouts):
            starts, ends = (patient.workouts[edge].to_numpy() for edge in ("time", "end"))
            by_slot[WORKOUT] = _in_workouts(starts, ends, days.starts + SLOT // 2)
        recorded = {name: own for name, own in by_slot.items() if np.isfinite(own).any()}
        return cls(recorded, unit if COUNTS in fine else "")

    def active(self, settings: Exercise) -> dict[str, np.ndarray]:
        """Mark the slots that each measure calls active. Counts have no agreed threshold."""
        least = {WORKOUT: 1, STEPS: settings.bout_steps_per_min, METS: settings.bout_mets}
        return {name: self.by_slot[name] >= least[name] for name in least if name in self.by_slot}

    def resting(self, settings: Exercise) -> np.ndarray:
        """Mark the slots in which the wearable recorded, and no measure shows more than rest."""
        most = {STEPS: settings.rest_steps_per_min, METS: settings.rest_mets, WORKOUT: 0}
        names = [name for name in most if name in self.by_slot]
        # A list of workouts shows rest only for a patient who has nothing better.
        witnesses = [name for name in names if name != WORKOUT] or names
        recorded = np.any([np.isfinite(self.by_slot[name]) for name in witnesses], axis=0)
        return recorded & ~np.any([self.by_slot[name] > most[name] for name in names], axis=0)

    def moved(self) -> Iterator[Self]:
        """Yield the same movement on other days. It keeps its rhythm, and loses any effect."""
        if not self.by_slot:
            return
        by_day = {name: own.reshape(-1, PER_DAY) for name, own in self.by_slot.items()}
        (worn,) = np.nonzero(np.isfinite(list(by_day.values())).any(axis=(0, 2)))
        for move in moves(worn.size):
            order = np.arange(len(next(iter(by_day.values()))))
            order[worn] = np.roll(worn, move)
            yield replace(self, by_slot={name: own[order].ravel() for name, own in by_day.items()})


def unit_of_activity(values: np.ndarray) -> ActivityUnit:
    """Tell METs by their floor. A person rests for much of the day, at 1 MET but at 0 counts."""
    floor, quartile, top = np.quantile(values, [0.05, 0.25, 0.999])
    if top <= 5 and np.array_equal(np.unique(values), np.arange(1, round(top) + 1)):
        return "other"  # levels, numbered from 1
    for unit in ("mets", "mets_x10"):
        times = WRITTEN_TIMES[unit]
        if 0.8 <= floor / times <= 1.3 and quartile / times <= 1.6 and top / times <= 25:
            return unit
    return "other"


def _is_fine(series: Series) -> bool:
    return not series.doubt and bool(np.median(series.ends - series.times) <= LONGEST_SAMPLE)


def _in_slots(series: Series, starts: np.ndarray) -> np.ndarray:
    """An amount becomes a rate for each minute, and a level is averaged over the time recorded."""
    # Every other row lies between two slots, and takes what was recorded on days without readings.
    edges, lengths = np.column_stack([starts, starts + SLOT]).ravel(), series.ends - series.times
    amounts = series.values * (1 if MEASURES[series.name].summed else lengths / MINUTE)
    total, minutes = (
        np.nan_to_num(shared_out(series.times, series.ends, each, edges)[::2])
        for each in (amounts, lengths / MINUTE)
    )
    if series.absent_is_zero:
        minutes = SLOT_MIN * ((minutes > 0) | series.was_worn(starts))
    # Rounded, so that a value on a threshold stays on it.
    return (total / np.where(minutes >= SLOT_MIN / 2, minutes, np.nan)).round(6)


def _in_workouts(starts: np.ndarray, ends: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Nothing is known from a day before the first workout, or from a day after the last."""
    under_way = np.sort(starts).searchsorted(times, "right") > np.sort(ends).searchsorted(times)
    return np.where((times >= starts.min() - DAY) & (times <= ends.max() + DAY), under_way, np.nan)
