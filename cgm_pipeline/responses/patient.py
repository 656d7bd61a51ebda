"""All of one patient's responses: the tables, the curves, and an estimate for each question."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.glycemia.meals import CURVE_MINUTES, logged_meals, without_fills
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.responses.bouts import BOUT_MINUTES, bout_curves, bout_table, match_bouts
from cgm_pipeline.responses.estimates import OwnEstimate, mean_of
from cgm_pipeline.responses.meals import NUTRIENTS, ClearMeals, movement_after
from cgm_pipeline.responses.movement import Movement
from cgm_pipeline.responses.options import Exercise
from cgm_pipeline.responses.sleep import NextDays
from cgm_pipeline.responses.slots import SlottedDays, known_mean, moves

FEWEST_BOUTS = 3
# `measure` tells apart the estimates of a patient who has both steps and METs.
ESTIMATES = ["question", "measure", "gain", "low", "high", "events", "moved"]
CURVES = ["question", "measure", "line", "minute", "change_mgdl"]


@dataclass(frozen=True)
class PatientResponses:
    """Times are in µs. A question has an estimate, perhaps NaN, if the patient has its data."""

    bouts: pd.DataFrame
    meals: pd.DataFrame
    estimates: pd.DataFrame
    curves: pd.DataFrame
    activity_unit: str


def responses_of(
    patient: PatientData, settings: Exercise, target: tuple[int, int] = CONSENSUS_RANGE
) -> PatientResponses:
    trace = without_fills(Trace.stored(patient.readings, patient.clock.zone), patient.readings)
    days = SlottedDays.of(trace)
    movement = Movement.of(patient, days, settings.activity_unit)
    moved, found = list(movement.moved()), _Collected()

    bouts = match_bouts(days, movement, settings)
    if movement.active(settings):
        tries = [bouts, *(match_bouts(days, each, settings) for each in moved)]
        changes = (mean_of(each.excess("change_mgdl"), FEWEST_BOUTS) for each in tries)
        if found.estimate("activity_changes_glucose", "", *changes):
            found.lines(BOUT_MINUTES, bout_curves(bouts, days))
        lows = (mean_of(100 * each.excess("low_followed"), FEWEST_BOUTS) for each in tries)
        found.estimate("activity_brings_lows", "", *lows)

    meals = logged_meals(trace, patient.entries, patient.named_meals)
    if len(meals):
        clear, columns = ClearMeals.among(meals, trace, days)
        after = movement_after(days.slot_of(meals["time"].to_numpy(np.int64)), movement)
        for name in after:
            columns[f"{name}_2h"] = after[name].round(2)
            slopes = (clear.by_movement(each, name) for each in (movement, *moved))
            if found.estimate("movement_changes_meal_rise", name, *slopes):
                found.lines(CURVE_MINUTES, clear.active_and_still(movement, name))
        for name, question in NUTRIENTS.items():
            if meals[name].notna().any():
                found.estimate(question, "", clear.by_nutrient(name))
        meals = meals.assign(**columns)

    if len(sleep := patient.sleep[patient.sleep["is_main"]]):
        nights = NextDays.after(sleep, trace, target, patient.clock.dated)
        slopes = (nights.by_sleep(move) for move in (0, *moves(nights.hours_slept.size)))
        found.estimate("sleep_changes_next_day", "", *slopes)

    return PatientResponses(
        bout_table(bouts, days, movement, settings),
        meals,
        pd.DataFrame(found.estimates, columns=ESTIMATES),
        pd.DataFrame(found.curves, columns=CURVES),
        movement.activity_unit,
    )


class _Collected:
    """Collects the rows of ESTIMATES and CURVES."""

    def __init__(self) -> None:
        self.estimates: list[tuple] = []
        self.curves: list[tuple] = []

    def estimate(self, question: str, measure: str, real: OwnEstimate, *moved: OwnEstimate) -> bool:
        """Add a row, and say whether it has a value."""
        ends = real.value - real.reach, real.value + real.reach
        elsewhere = float(known_mean(np.array([each.value for each in moved]), axis=0))
        self.estimates.append((question, measure, real.value, *ends, real.events, elsewhere))
        return bool(real.events)

    def lines(self, minutes: Iterable[int], curves: dict[str, np.ndarray]) -> None:
        """Add the curves that show the last estimate."""
        for line, curve in curves.items():
            points = zip(minutes, curve, strict=True)
            self.curves += [(*self.estimates[-1][:2], line, *point) for point in points]
