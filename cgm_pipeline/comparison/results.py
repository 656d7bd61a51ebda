"""What a comparison found besides its tables. Light, so that a figure need not load the solvers."""

from dataclasses import dataclass

from cgm_pipeline.comparison.assumptions import Check


@dataclass(frozen=True)
class Findings:
    rows: int
    slots: int
    features: list[str]
    p: float
    missingness: str  # of the stored mask
    deciding: str  # the missingness on which the verdict rests
    gaps_matter: bool
    has_gaps: bool  # some values are unknown, not merely hidden
    start_error: float  # ‖x*‖²
    r_squared: float
    checks: list[Check]
    best: dict[str, list[str]]  # by missingness, the best of the paper's methods
    headline: str
    verdict: list[str]
    masks: dict[str, list[list[bool]]]  # by missingness, a stretch of rows × slots
