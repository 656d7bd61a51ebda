"""Settings that turn time series into a system."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cgm_pipeline.settings import Seed, Settings

PAPER_THRESHOLD = 0.00017


class Windowing(Settings):
    window_min: float = Field(default=5, ge=0.01, le=10_080)
    slots: int = Field(default=5, ge=1, le=1000)
    sampling: Literal["first", "mean", "random"] = "first"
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
