"""The ranges of glucose as they are shown: their names, colours, limits and consensus goals."""

from dataclasses import dataclass

import pandas as pd

from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE, PREGNANCY_RANGE, VERY_HIGH, VERY_LOW
from cgm_pipeline.report.style import Units

# The hues that clinics know from the profile, in shades that also differ in lightness.
DARK_RED, RED, GREEN, YELLOW, ORANGE = "#7A1712", "#DC3B2A", "#3FA672", "#F7CF46", "#EE8A1D"
PALE_GREEN = "#E2F2E9"


@dataclass(frozen=True)
class RangeBand:
    name: str
    limits: str
    colour: str
    percent: float


@dataclass(frozen=True)
class Goal:
    """For the sum of the bands from `first` to `last`."""

    first: int
    last: int
    text: str


# Battelino et al. 2019, for type 1 and 2 diabetes and for pregnancy with type 1.
_SHARED_GOALS = [Goal(0, 0, "<1%"), Goal(0, 1, "<4%"), Goal(2, 2, ">70%"), Goal(3, 4, "<25%")]
GOALS = {CONSENSUS_RANGE: [*_SHARED_GOALS, Goal(4, 4, "<5%")], PREGNANCY_RANGE: _SHARED_GOALS}


def level(mgdl: float, units: Units) -> str:
    """As a sensor shows it."""
    return units.text(mgdl, 0)


def between(low: float, high: float, units: Units) -> str:
    return f"{level(low, units)}–{level(high, units)}"


def just_past(limit: int, side: int, units: Units) -> str:
    """The next reading below (-1) or above (1) a limit."""
    if units.name == "mg/dL":
        return str(limit + side)
    return f"{float(level(limit, units)) + side / 10:.1f}"


def bands(row: pd.Series, target: tuple[int, int], units: Units) -> list[RangeBand]:
    """From the lowest up. `target` is the consensus range, or the one that `row` was made with."""
    low, high = target
    kind = "range" if target == CONSENSUS_RANGE else "target"
    below, inside, above = (row[f"{side}_{kind}_percent"] for side in ("below", "in", "above"))
    very_low, very_high = row["very_low_percent"], row["very_high_percent"]
    lows = f"{level(VERY_LOW, units)}–{just_past(low, -1, units)}" if low > VERY_LOW else ""
    highs = f"{just_past(high, 1, units)}–{level(VERY_HIGH, units)}" if high < VERY_HIGH else ""
    return [
        RangeBand("Very low", f"<{level(VERY_LOW, units)}", DARK_RED, very_low),
        RangeBand("Low", lows, RED, below - very_low),
        RangeBand("In range", between(low, high, units), GREEN, inside),
        RangeBand("High", highs, YELLOW, above - very_high),
        RangeBand("Very high", f">{level(VERY_HIGH, units)}", ORANGE, very_high),
    ]
