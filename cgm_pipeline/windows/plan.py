"""The settings that turn time series into a system, and the Plan that a study makes of them."""

from dataclasses import dataclass, field
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from cgm_pipeline.data.selection import Selection
from cgm_pipeline.data.settings import Seed, Settings

PAPER_THRESHOLD = 0.00017

Minutes = Annotated[float, Field(ge=0.01, le=10_080)]
SlotCount = Annotated[int, Field(ge=1, le=1000)]
Sampling = Literal["first", "mean", "random"]


class Wishes(Settings):
    """What the user said of the windows. The rest is chosen from what was recorded."""

    window_min: Minutes | None = None
    slots: SlotCount | None = None
    sampling: Sampling | None = None
    seed: Seed = 0


class Windowing(Settings):
    """The windows as they are cut. The defaults are the paper's."""

    window_min: Minutes = 5
    slots: SlotCount = 5
    sampling: Sampling = "first"
    seed: Seed = 0


class Masking(Settings):
    threshold: float | None = None
    reject_share: float | None = Field(default=None, ge=0, lt=1)

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if self.threshold is not None and self.reject_share is not None:
            raise ValueError("set threshold or reject_share, not both")
        return self


class Recipe(Masking, Windowing):
    """From time series to a system."""


@dataclass(frozen=True)
class Plan:
    """How one patient's system is built. Without features there is none."""

    selection: Selection = field(default_factory=lambda: Selection([]))
    windowing: Windowing = field(default_factory=Windowing)
    problem: str = ""  # the patient fails, but keeps their glucose
    alone: str = ""  # why a patient without a problem has no system
    reasons: list[str] = field(default_factory=list)  # what was chosen and why, for the page
    warnings: list[str] = field(default_factory=list)

    def recipe(self, masking: Masking) -> Recipe:
        return Recipe(**self.windowing.model_dump(), **masking.part(Masking).model_dump())
