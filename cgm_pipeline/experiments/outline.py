"""An experiment's result in words, as its page needs it."""

from dataclasses import dataclass

from cgm_pipeline.experiments.claims import Claim


@dataclass(frozen=True)
class Outline:
    title: str
    setup: str
    claims: list[Claim]
