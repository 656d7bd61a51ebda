"""How much of a record there is, and whether that is enough (Battelino et al. 2019 and 2023)."""

import numpy as np

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.glycemia.metrics.part import Extent, Part
from cgm_pipeline.glycemia.metrics.topic import Topic

ENOUGH_WEAR_PERCENT = 70
LONG_GAP = 7 * DAY

WEAR = Topic(
    "Wear",
    "These columns say how much data stands behind a row. A metric that the readings cannot "
    "support is empty, and the column `empty_because` says why.",
)


@WEAR.metric("Readings", own_row=False, compared=False, is_count=True)
def readings(part: Part) -> int:
    """The number of readings."""
    return part.mgdl.size


@WEAR.metric("Days")
def days(part: Part) -> float:
    """The days from the first reading to the end of the last one's interval.

    A period has the days of its dates.
    """
    return part.extent.days


@WEAR.metric("Cadence", own_row=False, compared=False, is_count=True)
def cadence_min(part: Part) -> int:
    """The minutes between readings, for most of the time."""
    return part.cadence // MINUTE


@WEAR.metric("Wear", decimals=0)
def wear_percent(part: Part) -> float:
    """The share of the time that readings cover.

    Each stretch is judged against its own cadence, and a night's row against its nights.
    """
    return min(100 * int(part.covered.sum()) / part.extent.possible, 100.0)


@WEAR.metric("Past the sensor's limits", own_row=False, compared=False, is_count=True)
def censored(part: Part) -> int:
    """The number of readings past the sensor's limits, which count as at the limit."""
    return int(part.censored.sum())


@WEAR.metric("Sufficient", own_row=False, compared=False)
def sufficient(part: Part) -> bool:
    """Whether the record, or some 14 days of it, has 70% wear.

    A record of under 14 days, to one decimal, is never sufficient. A single day's row is judged on
    its wear alone.
    """
    return not shortfalls(part.extent, _best_wear(part))


@WEAR.metric("Flags", own_row=False, compared=False)
def flags(part: Part) -> str:
    """Why the record is not sufficient, and any gap of a week or more."""
    found = shortfalls(part.extent, _best_wear(part))
    if (gap := np.diff(part.times).max(initial=0)) >= LONG_GAP:
        found.append(f"a gap of {gap / DAY:.0f} days")
    elif not found and wear_percent(part) < ENOUGH_WEAR_PERCENT:
        found.append(f"low wear outside its best {part.extent.enough_days} days")
    return "; ".join(found)


def shortfalls(extent: Extent, wear: float) -> list[str]:
    found = []
    if round(extent.days, 1) < extent.enough_days:  # a 14-day sensor spends an hour warming up
        found.append(f"under {extent.enough_days} days")
    if wear < ENOUGH_WEAR_PERCENT:
        found.append(f"under {ENOUGH_WEAR_PERCENT}% wear")
    return found


def _best_wear(part: Part) -> float:
    """That of the whole part if it is enough, and else that of its best 14 days in a row."""
    wear, extent = wear_percent(part), part.extent
    if wear >= ENOUGH_WEAR_PERCENT or extent.days <= extent.enough_days:
        return wear
    before = np.append(0, part.covered.cumsum())
    worn = before[part.times.searchsorted(part.times + extent.enough_days * DAY)] - before[:-1]
    return float(100 * worn.max() / (extent.possible * extent.enough_days / extent.days))
