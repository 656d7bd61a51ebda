"""Settings of the experiments."""

from pydantic import Field

from cgm_pipeline.data.settings import Seed, Settings


class Experiments(Settings):
    experiment_repeats: int = Field(default=20, ge=1, le=1000)
    seed: Seed = 0
