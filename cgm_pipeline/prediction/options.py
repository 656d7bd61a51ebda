"""Settings of prediction."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from cgm_pipeline.data.settings import Seed, Settings


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Horizon = Annotated[int, Field(ge=5, le=1440)]


class Prediction(Settings):
    horizons_min: Annotated[list[Horizon], BeforeValidator(_as_list)] = [30, 60]  # noqa: RUF012
    history_min: int = Field(default=60, ge=15, le=360)
    train_share: float = Field(default=0.7, ge=0.2, le=0.95)
    rolling_folds: int = Field(default=0, ge=0, le=50)
    cohort_model: bool = False
    false_alarms_per_day: float = Field(default=1.0, gt=0, le=24)
    seed: Seed = 0
