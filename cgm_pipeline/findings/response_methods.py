"""The sentences of the methods paragraph on activity, meals and sleep."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from cgm_pipeline.comparison.verdict import count_patients
from cgm_pipeline.data.units import MGDL_PER_MMOL
from cgm_pipeline.findings.catalogue import ACTIVITY, LOWS, MOVEMENT, SLEEP
from cgm_pipeline.findings.study import Finding
from cgm_pipeline.responses import bouts
from cgm_pipeline.responses.options import Exercise
from cgm_pipeline.responses.sleep import WAKING_HOURS

CADENCE = "Tudor-Locke et al. 2018, doi:10.1136/bjsports-2017-097628."
ACTIVITY_UNITS = {
    "mets": "METs",
    "mets_x10": "METs written times ten",
    "other": "a device's own units, which define no bout,",
}


@dataclass(frozen=True)
class ResponseUse:
    settings: Exercise
    found_by: set[str]  # the measures that found a bout
    activity_units: Mapping[str, str]  # by patient, for those who have the measure `activity`
    has_meals: bool
    display_units: str = "mg/dL"

    def glucose(self, mgdl: float) -> str:
        in_mmol = self.display_units == "mmol/L"
        return f"{mgdl / MGDL_PER_MMOL:.1f} mmol/L" if in_mmol else f"{mgdl:g} mg/dL"


def response_methods(use: ResponseUse, findings: list[Finding]) -> Iterable[str]:
    asked = {each.question for each in findings if each.pooled.patients}
    why = "by its level at rest" if use.settings.activity_unit == "auto" else "as the settings say"
    for unit, count in Counter(use.activity_units.values()).items():
        yield (
            f"In {count_patients(count)}, the measure of activity was taken for "
            f"{ACTIVITY_UNITS[unit]} {why}."
        )
    if use.found_by:
        yield from _bouts(use, LOWS in asked or ACTIVITY in asked)
    if use.has_meals:
        yield (
            "A meal's baseline was the mean glucose of the hour before it. Its rise, and its "
            "incremental area over 2 hours, were measured from that, and not from time 0."
        )
    if any(getattr(question, "events", "") == "meals" for question in asked):
        movement = ", and on the movement in those hours and the carbohydrate" * (MOVEMENT in asked)
        yield (
            "For meals with no other within 2 hours and a baseline of at least "
            f"{use.glucose(bouts.LOW_MGDL)}, each patient's mean rise over 2 hours was fitted by "
            f"least squares on those of carbohydrate, protein and fat that were logged{movement}. "
            "Each fit allowed for the baseline and the part of the day, but not for insulin."
        )
    if SLEEP in asked:
        yield (
            f"Time in range over the {WAKING_HOURS} hours from each patient's usual waking time "
            "was fitted on the hours of the main sleep before, allowing for weekends. Where the "
            "time asleep was not recorded, the time in bed stood in for it."
        )
    if any(finding.moved for finding in findings):
        yield (
            "As a negative control, each analysis of a wearable was repeated with its record moved "
            "by 2, 3 and 7 days either way, and was not accepted if that showed the same."
        )


def _bouts(use: ResponseUse, were_compared: bool) -> Iterable[str]:
    own = use.settings
    rules = {
        "steps": (
            f"at {own.bout_steps_per_min:g} steps a minute or more (for bands of cadence, see "
            "Tudor-Locke et al. 2018)",
            f"at most {own.rest_steps_per_min:g} steps a minute",
        ),
        "mets": (f"at {own.bout_mets:g} METs or more", f"at most {own.rest_mets:g} METs"),
        "workout": ("in a workout that a device recorded", "no workout"),
    }
    active, still = zip(*(rules[name] for name in rules if name in use.found_by), strict=True)
    yield f"A bout of activity was at least {own.shortest_bout_min} minutes {' or '.join(active)}."
    if were_compared:
        low = use.glucose(bouts.LOW_MGDL)
        yield (
            f"Each bout that began at {low} or above was matched with up to {bouts.MOST_RESTS} "
            f"equally long stretches of rest ({' and '.join(still)}) on the same patient's other "
            "days, within an hour of the same time of day, within "
            f"{use.glucose(bouts.LIKE_GLUCOSE_MGDL)} at the start, and within "
            f"{use.glucose(bouts.LIKE_TREND_MGDL)} in the change over the half hour before. "
            "Insulin and food were not matched. We compared the change in glucose from start to "
            f"end, and whether it fell below {low} by an hour after the end."
        )
