"""The verdict on a patient's data, and the rules by which a study leaves a patient out."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import Field

from cgm_pipeline.data.settings import Settings

# A wearable's day is valid with 10 hours of wear, and 4 such days are enough (Troiano et al. 2008).
VALID_HOURS, ENOUGH_VALID_DAYS = 10, 4
ENOUGH_CGM = "14 days with 70% of their readings"

Days = Annotated[float, Field(ge=0)] | None


class Inclusion(Settings):
    min_cgm_days: Days = None
    min_wear_percent: Annotated[float, Field(ge=0, le=100)] | None = None
    min_wearable_days: Days = None
    min_overlap_days: Days = None


# For each rule, the figure that it limits, and the words for falling short of it.
RULES = {
    "min_cgm_days": ("cgm_days", "under {:g} days of CGM"),
    "min_wear_percent": ("cgm_wear_percent", "under {:g}% CGM wear"),
    "min_wearable_days": ("wearable_valid_days", "under {:g} valid days of a wearable"),
    "min_overlap_days": ("overlap_days", "under {:g} valid days of both CGM and wearable"),
}


@dataclass(frozen=True)
class Fitness:
    """How much a patient recorded. The wearable's days are None if its samples were not read."""

    cgm_days: float
    cgm_wear_percent: float
    cgm_is_enough: bool
    has_wearable: bool
    wearable_valid_days: int | None
    overlap_days: int | None

    @property
    def fit_for_analysis(self) -> Literal["yes", "glucose only", "no"]:
        if not self.cgm_is_enough:
            return "no"
        return "glucose only" if self._wearable_falls_short else "yes"

    @property
    def _wearable_falls_short(self) -> bool:
        days = self.overlap_days
        return self.has_wearable and days is not None and days < ENOUGH_VALID_DAYS

    @property
    def verdict(self) -> str:
        """The verdict and its reasons, in whole sentences."""
        opening = {
            "yes": "The data is fit for analysis.",
            "glucose only": "The glucose is fit for analysis, but the wearable's data is not.",
            "no": "The data is not fit for analysis, so its figures may not be typical.",
        }[self.fit_for_analysis]
        cgm = f"Readings cover {self.cgm_wear_percent:g}% of {self.cgm_days:g} days"
        text = f"{opening} {cgm}, and clinical guidelines ask for {ENOUGH_CGM}."
        if not self.has_wearable:
            return text
        if (valid := self.wearable_valid_days) is None:
            return f"{text} The wearable's days were not counted."
        text += f" The wearable was worn for {VALID_HOURS} hours or more on {valid} day"
        text += "s" * (valid != 1) + f", {self.overlap_days} of them with the CGM" * bool(valid)
        return text + f", and {ENOUGH_VALID_DAYS} are needed" * self._wearable_falls_short + "."

    def shortfalls(self, rules: Inclusion) -> list[str]:
        """List the study's rules that this patient does not meet."""
        stated = rules.model_dump(include=set(RULES), exclude_none=True)
        own = {rule: getattr(self, RULES[rule][0]) for rule in stated}
        return [
            f"{RULES[rule][1].format(least)} ({rule})"
            for rule, least in stated.items()
            if own[rule] is not None and own[rule] < least
        ]

    def why_left_out(self, rules: Inclusion) -> str:
        """Return a sentence, or nothing for a patient who is included."""
        found = " and ".join(self.shortfalls(rules))
        return found and f"The study's rules leave out patients with {found}."
