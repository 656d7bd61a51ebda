"""Settings of the comparison."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from cgm_pipeline.data.settings import Seed, Settings


def _scientific(value: Any) -> Any:
    """YAML reads 1e7 as text."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


class Fit(Settings):
    steps: Annotated[int, BeforeValidator(_scientific), Field(ge=1, le=10**12)] = 10_000_000
    step_size: float = Field(default=2e-6, gt=0)
    repeats: int = Field(default=5, ge=1, le=1000)
    seed: Seed = 0
