"""Settings of the CGM metrics."""

import re
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from cgm_pipeline.data.settings import Settings
from cgm_pipeline.data.units import MGDL_PER_MMOL

# What the tables say where a period's name, or a group's, would stand.
WHOLE_RECORD, EVERYONE = "all", "all patients"
HIGHEST_MMOL = 35
_TO = r"\s*(?:-|–|—|to)\s*"
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_CLOCK = r"([01]?\d|2[0-4])(?:[:.]([0-5]\d))?"
_RANGE = re.compile(rf"{_NUMBER}{_TO}{_NUMBER}\s*(?:mg/dl|mmol/l)?", re.IGNORECASE)
_HOURS = re.compile(f"{_CLOCK}{_TO}{_CLOCK}")
_DATES = re.compile(rf"(\d{{4}}-\d\d-\d\d){_TO}(\d{{4}}-\d\d-\d\d)")


def night_minutes(text: str) -> tuple[int, int]:
    """When the night starts and ends, in minutes after midnight."""
    if match := _HOURS.fullmatch(text):
        hour, minute, end_hour, end_minute = (int(part or 0) for part in match.groups())
        start, end = (60 * hour + minute) % 1440, (60 * end_hour + end_minute) % 1440
        if start != end:
            return start, end
    raise ValueError(f"'{text}' is not a part of the day, such as 00:00-06:00 or 22:30-07:00")


def _as_text(value: Any) -> str:
    """A pair may be written as a list, or as "a-b"."""
    return "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value).strip()


def _night(value: Any) -> str:
    return "-".join(f"{at // 60:02}:{at % 60:02}" for at in night_minutes(_as_text(value)))


def _whole_mgdl(mmol: float) -> int:
    """The round figure that a limit in mmol/L stands for: 7.8 is 140, although it is 140.52."""
    round_figure = int(round(mmol * MGDL_PER_MMOL, -1))
    if round(round_figure / MGDL_PER_MMOL, 1) == mmol:
        return round_figure
    return round(mmol * MGDL_PER_MMOL)


def _target_range(value: Any) -> tuple[int, int]:
    text = _as_text(value)
    if match := _RANGE.fullmatch(text):
        limits = [float(limit.replace(",", ".")) for limit in match.groups()]
        in_mmol = limits[1] <= HIGHEST_MMOL
        low, high = (_whole_mgdl(limit) if in_mmol else round(limit) for limit in limits)
        if 54 <= low < high <= 250:
            return low, high
    raise ValueError(
        f"'{text}' is not a range within 54-250 mg/dL or 3.0-13.9 mmol/L, such as 63-140 or 3.5-7.8"
    )


def _period(value: Any) -> tuple[str, str]:
    text = _as_text(value)
    if not (match := _DATES.fullmatch(text)):
        raise ValueError(f"'{text}' is not a first and a last day, as in [2024-03-01, 2024-03-14]")
    if date.fromisoformat(match[1]) > date.fromisoformat(match[2]):
        raise ValueError(f"it ends on {match[2]}, before it starts on {match[1]}")
    return match[1], match[2]


def _period_name(value: Any) -> str:
    name = str(value).strip()
    if name in ("", WHOLE_RECORD):
        raise ValueError(f"a period needs a name other than '{WHOLE_RECORD}'")
    return name


def _group(value: Any) -> str:
    name = "" if value is None else str(value).strip()
    return "" if name == EVERYONE else name


Period = Annotated[tuple[str, str], BeforeValidator(_period)]
EpisodeGrid = Literal["readings", "midnight"]
PeriodName = Annotated[str, BeforeValidator(_period_name)]


class Glycemia(Settings):
    target_range: Annotated[tuple[int, int], BeforeValidator(_target_range)] = (70, 180)
    night: Annotated[str, BeforeValidator(_night)] = "00:00-06:00"
    episode_grid: EpisodeGrid = "readings"
    periods: dict[PeriodName, Period] = Field(default_factory=dict)
    group: Annotated[str, BeforeValidator(_group)] = ""
