"""The settings of the experiments, and the outline of their page."""

from dataclasses import dataclass

from pydantic import Field

from cgm_pipeline.data.settings import Seed, Settings
from cgm_pipeline.experiments.claims import Claim


class Experiments(Settings):
    experiment_repeats: int = Field(default=20, ge=1, le=1000)
    seed: Seed = 0


@dataclass(frozen=True)
class Outline:
    title: str
    setup: str
    claims: list[Claim]
