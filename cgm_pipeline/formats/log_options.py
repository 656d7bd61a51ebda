"""The settings that describe a table of doses or meals."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from cgm_pipeline.data.settings import Settings

BOLUS, LONG_ACTING, BASAL_RATE, CARBS = KINDS = ("bolus", "long_acting", "basal_rate", "carbs")


class LogMapping(Settings):
    """The column of each kind that the table has: amounts in U, U, U/h and g."""

    time: str | Annotated[list[str], Field(min_length=1, max_length=2)]
    bolus: str | None = None
    long_acting: str | None = None
    basal_rate: str | None = None
    carbs: str | None = None
    where: dict[str, str | int] = Field(default_factory=dict)  # only rows with these cells
    files: str | None = None
    patient: str | None = None
    utc: bool = False

    @model_validator(mode="after")
    def _name_an_amount(self) -> Self:
        if not self.amounts:
            raise ValueError(f"name the column of at least one of {', '.join(KINDS)}")
        return self

    @property
    def amounts(self) -> dict[str, str]:
        return {kind: getattr(self, kind) for kind in KINDS if getattr(self, kind)}

    @property
    def time_columns(self) -> list[str]:
        return [self.time] if isinstance(self.time, str) else self.time
