"""Settings of the comparison."""

from contextlib import suppress
from math import inf
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from cgm_pipeline.data.settings import Seed, Settings


def _scientific(value: Any) -> Any:
    """YAML reads 1e7 as text."""
    with suppress(ValueError):
        return float(value) if isinstance(value, str) else value
    return value


def _auto_or_positive(value: Any) -> Any:
    """One message, where pydantic would give one for each kind of value."""
    with suppress(TypeError, ValueError):
        if value == "auto" or (0 < float(value) < inf and not isinstance(value, bool)):
            return value
    raise ValueError(f"it must be auto or a number greater than 0, not {value!r}")


class Fit(Settings):
    steps: Annotated[int, BeforeValidator(_scientific), Field(ge=1, le=10**12)] = 10_000_000
    step_size: Annotated[Literal["auto"] | float, BeforeValidator(_auto_or_positive)] = "auto"
    hidden_share: float | None = Field(default=None, ge=0, lt=1)
    repeats: int = Field(default=5, ge=1, le=1000)
    seed: Seed = 0
