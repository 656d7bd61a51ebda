"""Days as the drawings name them. A record without dates counts its days from 1."""

import pandas as pd

from cgm_pipeline.data.units import DAY


def day_and_month(clock: int, dated: bool, before: str = "", after: str = "") -> str:
    """As "3 Mar" or "day 3". A date may get more around it, in the codes of strftime."""
    if not dated:
        return f"day {clock // DAY + 1}"
    date = pd.Timestamp(clock, unit="us")
    return date.strftime(f"{before}{date.day} %b{after}")
