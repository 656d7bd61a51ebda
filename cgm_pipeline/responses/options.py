"""Settings that say what counts as activity, and what as rest."""

from typing import Literal, Self

from pydantic import Field, model_validator

from cgm_pipeline.data.settings import Settings

ActivityUnit = Literal["auto", "mets", "mets_x10", "other"]


class Exercise(Settings):
    # In Tudor-Locke's bands of cadence, walking starts at 60, and incidental movement ends at 20.
    bout_steps_per_min: float = Field(default=60, gt=0)
    rest_steps_per_min: float = Field(default=20, gt=0)
    # These are the usual limits of moderate activity and of sedentary behaviour.
    bout_mets: float = Field(default=3, gt=1)
    rest_mets: float = Field(default=1.5, ge=1)
    # Guidelines have counted bouts from 10 minutes, and a sensor lags by about 10 more.
    shortest_bout_min: int = Field(default=20, ge=5, le=240)
    activity_unit: ActivityUnit = "auto"

    @model_validator(mode="after")
    def _rest_is_below_a_bout(self) -> Self:
        for measure in ("steps_per_min", "mets"):
            if getattr(self, f"rest_{measure}") >= getattr(self, f"bout_{measure}"):
                raise ValueError(f"rest_{measure} must be below bout_{measure}")
        return self
