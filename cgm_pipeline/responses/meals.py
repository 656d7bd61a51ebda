"""Meals in their context: what was eaten, and how much the patient moved afterwards."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.glycemia.meals import CURVE_MINUTES, meal_curves
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.responses.bouts import LOW_MGDL
from cgm_pipeline.responses.estimates import OwnEstimate, slope_of
from cgm_pipeline.responses.movement import COUNTS, METS, STEPS, Movement
from cgm_pipeline.responses.slots import SLOT_MIN, SlottedDays, known_mean, windows

AFTER_MIN = 120
SITTING = 15 * MINUTE  # foods that were logged this soon after the first are one meal
LEAST_RECORDED = 0.8  # of the two hours, or of the meals
PARTS_OF_DAY = (4 * HOUR, 11 * HOUR, 16 * HOUR)  # when morning, midday and evening begin
NUTRIENTS = {
    "carbs_g": "carbs_change_meal_rise",
    "protein_g": "protein_changes_meal_rise",
    "fat_g": "fat_changes_meal_rise",
}
PER_GRAMS, PER_STEPS = 10, 1000
LEAST_SPREAD = {STEPS: 0.1, METS: 0.05, COUNTS: 0.0, "grams": 0.2}  # in the unit of each slope
CONTEXT = ["mean_rise_2h_mgdl", "steps_2h", "mets_2h", "activity_2h", "in_findings"]


def movement_after(slots: np.ndarray, movement: Movement) -> dict[str, np.ndarray]:
    """Give the steps, the mean METs or the mean counts of the two hours from each slot."""
    steps, after = np.arange(AFTER_MIN // SLOT_MIN), {}
    for name in (name for name in (METS, STEPS, COUNTS) if name in movement.by_slot):
        recorded = windows(movement.by_slot[name], slots, steps)
        mean = known_mean(recorded, axis=1, least=LEAST_RECORDED * steps.size)
        after[name] = mean * (AFTER_MIN if name == STEPS else 1)
    return after


@dataclass(frozen=True)
class ClearMeals:
    """The meals with no other within two hours, unbroken readings, and no low to treat."""

    slots: np.ndarray
    rise: np.ndarray  # the mean over two hours, less the baseline
    baseline: np.ndarray
    part_of_day: np.ndarray
    grams: dict[str, np.ndarray]
    curves: np.ndarray

    @classmethod
    def among(cls, meals: pd.DataFrame, trace: Trace, days: SlottedDays) -> tuple[Self, dict]:
        """Take the rows of `logged_meals`. Also return the columns that say which were chosen."""
        times, baseline = meals["time"].to_numpy(np.int64), meals["baseline_mgdl"].to_numpy(float)
        curves = meal_curves(trace, meals)
        after = curves[:, (CURVE_MINUTES >= 0) & (CURVE_MINUTES <= AFTER_MIN)]
        rise = (after[:, 1:] + after[:, :-1]).mean(axis=1) / 2
        firsts = _sittings(times)
        apart = np.diff(times, prepend=-np.inf, append=np.inf) >= AFTER_MIN * MINUTE
        is_clear = apart[firsts] & (np.diff(times[firsts], append=np.inf) >= AFTER_MIN * MINUTE)
        is_clear &= np.isfinite(rise[firsts]) & (baseline[firsts] >= LOW_MGDL)
        rows, grams = firsts[is_clear], {}
        for name in NUTRIENTS:
            given = meals[name].to_numpy(float)
            logged = np.add.reduceat(np.isfinite(given), firsts) > 0
            grams[name] = np.where(logged, np.add.reduceat(np.nan_to_num(given), firsts), np.nan)
        clear = cls(
            days.slot_of(times[rows]),
            rise[rows],
            baseline[rows],
            np.searchsorted(PARTS_OF_DAY, trace.clock_at(times[rows]) % DAY, "right") % 3,
            {name: own[is_clear] for name, own in grams.items()},
            curves[rows],
        )
        chosen = np.isin(np.arange(times.size), rows)
        return clear, {"mean_rise_2h_mgdl": rise.round(4), "in_findings": chosen}

    def by_nutrient(self, name: str) -> OwnEstimate:
        """The slope for each 10 g, with the other nutrients held the same."""
        others = self._covariates([other for other in NUTRIENTS if other != name])
        return slope_of(self.rise, self.grams[name] / PER_GRAMS, others, LEAST_SPREAD["grams"])

    def by_movement(self, movement: Movement, name: str) -> OwnEstimate:
        """The slope for each MET, each 1,000 steps, or each standard deviation of counts."""
        after = movement_after(self.slots, movement)[name]
        unit = PER_STEPS if name == STEPS else 1.0
        if name == COUNTS and np.isfinite(after).any():
            unit = np.nanstd(after) or 1.0
        return slope_of(self.rise, after / unit, self._covariates(["carbs_g"]), LEAST_SPREAD[name])

    def active_and_still(self, movement: Movement, name: str) -> dict[str, np.ndarray]:
        """Average the halves with more and less movement, each with as many of each part of day."""
        after, more, less = movement_after(self.slots, movement)[name], [], []
        for part in np.unique(self.part_of_day):
            (rows,) = np.nonzero((self.part_of_day == part) & np.isfinite(after))
            rising = rows[np.argsort(after[rows], kind="stable")]
            differ = after[rising] < after[rising[::-1]]
            less += rising[differ].tolist()
            more += rising[::-1][differ].tolist()
        halves = {"active": more, "still": less}
        return {half: known_mean(self.curves[rows], axis=0) for half, rows in halves.items()}

    def _covariates(self, nutrients: list[str]) -> list[np.ndarray]:
        """A nutrient that was seldom logged is left out, or it would take the meals with it."""
        grams = [self.grams[name] for name in nutrients]
        usual = [own for own in grams if np.isfinite(own).sum() >= LEAST_RECORDED * own.size]
        return [self.baseline, self.part_of_day == 1, self.part_of_day == 2, *usual]


def _sittings(times: np.ndarray) -> np.ndarray:
    """The row with which each sitting begins."""
    firsts = [0]
    for row, time in enumerate(times):
        if time - times[firsts[-1]] > SITTING:
            firsts.append(row)
    return np.array(firsts)
