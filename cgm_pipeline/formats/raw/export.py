"""What each format's reader finds in a file, before any value is parsed."""

import re
from dataclasses import dataclass, field

import pandas as pd

from cgm_pipeline.data.units import MGDL_PER_MMOL

MGDL_PER = {"mg/dL": 1.0, "mmol/L": MGDL_PER_MMOL, "g/L": 100.0}
_UNITS = {
    "mg/dL": r"mg[ _]?(?:/|per)?[ _]?d[ _]?l|мг/дл|毫克/分升",
    "mmol/L": r"mmol|ммоль|毫摩尔",
    "g/L": r"\(g/l\)| g/l",
}
UNIT = "|".join(_UNITS.values())
# For exports that do not name the sensor. Some uploaders write a limit as one past it.
COMMON_LIMITS = (39.0, 40.0, 400.0, 401.0, 500.0, 501.0)


@dataclass(frozen=True)
class Export:
    """Cells of the rows that hold a sensor reading, in file order."""

    format: str
    times: pd.Series
    values: pd.Series
    units: str | None = None
    other_rows: int = 0  # glucose values that are not sensor readings
    utc: bool = False
    patients: pd.Series | None = None
    # Values at or past these (mg/dL) were clipped by the device.
    clipped: tuple[float, float] = (0.0, float("inf"))
    # Limits (mg/dL) that the sensor may have had: one counts if the file reaches it and no further.
    limits: tuple[float, ...] = ()
    marked: pd.Series | None = None  # "Low" or "High" here censors a value at the sensor's limit
    highest_error_code: float = 0.0
    # Serial numbers, which are compared in memory and never shown.
    devices: pd.Series | None = field(default=None, repr=False)
    running_s: pd.Series | None = None  # the device's count of seconds, which no clock change moves
    dates_known: bool = True  # False where times count from a start
    named: bool = True  # False when nothing in the file says that it is glucose
    person: str = field(default="", repr=False)  # whom it names; compared in memory, never shown


@dataclass(frozen=True)
class NoReadings:
    """A format's own file that holds no CGM, so that nothing else takes its numbers for glucose."""

    format: str
    holds: str  # completes "it holds ..., not CGM readings"
    person: str = field(default="", repr=False)


def unit_in(header: str) -> str | None:
    found = [unit for unit, pattern in _UNITS.items() if re.search(pattern, header, re.IGNORECASE)]
    return found[0] if len(found) == 1 else None
