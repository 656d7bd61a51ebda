"""Settings that say how to read a patient's files."""

import re
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from cgm_pipeline.data.settings import Settings
from cgm_pipeline.data.units import DAY, MICROS
from cgm_pipeline.errors import suggest

_SPAN = r"(\d+(?:\.\d+)?)\s*(s|min|h|d)(?:ec|econd|ute|our|ay)?s?\s*"
_UTC_OFFSET = re.compile(r"(?i)(?:utc|gmt)? ?(?P<hours>[-+]?\d\d?)(?::?(?P<minutes>\d\d))?")

BOLUS, LONG_ACTING, BASAL_RATE, CARBS = KINDS = ("bolus", "long_acting", "basal_rate", "carbs")
# A row with such an ID sums up the others.
NOBODY = r"(?i)(?:grand |sub)?totals?:?|sum|mean|average|overall|gesamt|summe|totaal|totale"


def offset_micros(text: str) -> int:
    sign, rest = (-1, text[1:]) if text[:1] in ("-", "−") else (1, text.removeprefix("+"))
    if rest != "0" and not re.fullmatch(f"(?:{_SPAN})+", rest):
        raise ValueError(f"'{text}' is not a time with its unit, such as -1h, 90min or 1d")
    return sign * round(sum(float(n) * MICROS[unit] for n, unit in re.findall(_SPAN, rest)))


def _offset(value: Any) -> str:
    if abs(offset_micros(text := str(value).strip())) > 36_600 * DAY:
        raise ValueError(f"'{text}' is more than a century")
    return text


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = _offset_hint(name) or suggest(name, available_timezones())
        raise ValueError(f"'{name}' is not a zone name such as Europe/Zurich{hint}") from None
    return name


def _offset_hint(name: str) -> str:
    """The zone database has fixed offsets only as whole hours, and with the sign reversed."""
    offset = _UTC_OFFSET.fullmatch(name.strip())
    if not offset:
        return ""
    fixed = f"Etc/GMT{-int(offset['hours']):+d}"
    if int(offset["minutes"] or 0) or fixed not in available_timezones():
        return " (name a city in that zone)"
    return f" (without daylight saving, that offset is '{fixed}': the sign is reversed there)"


def _units(value: Any) -> Any:
    return {"mg/dl": "mg/dL", "mmol/l": "mmol/L"}.get(str(value).lower(), value)


def listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Offset = Annotated[str, BeforeValidator(_offset)]
Names = Annotated[list[str], BeforeValidator(listed), Field(min_length=1)]
Units = Annotated[Literal["mg/dL", "mmol/L"], BeforeValidator(_units)]


class Quality(Settings):
    column: str
    bad: Literal["high", "low"]


class TableMapping(Settings):
    """How to read a timestamped table of wearable data."""

    time: Annotated[Names, Field(max_length=2)]
    features: Names
    no_value: dict[str, list[float]] = Field(default_factory=dict)
    quality: Quality | None = None
    files: str | None = None
    patient: str | None = None
    utc: bool = False


class LogMapping(Settings):
    """The column of each kind that the table has: amounts in U, U, U/h and g."""

    time: str | Annotated[list[str], Field(min_length=1, max_length=2)]
    bolus: str | None = None
    long_acting: str | None = None
    basal_rate: str | None = None
    carbs: str | None = None
    where: dict[str, str | int] = Field(default_factory=dict)  # only rows with these cells
    files: str | None = None
    patient: str | None = None
    utc: bool = False

    @model_validator(mode="after")
    def _name_an_amount(self) -> Self:
        if not self.amounts:
            raise ValueError(f"name the column of at least one of {', '.join(KINDS)}")
        return self

    @property
    def amounts(self) -> dict[str, str]:
        return {kind: getattr(self, kind) for kind in KINDS if getattr(self, kind)}

    @property
    def time_columns(self) -> list[str]:
        return [self.time] if isinstance(self.time, str) else self.time


class Reading(Settings):
    timezone: Annotated[str, AfterValidator(_zone)] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    glucose_units: Units | None = None
    glucose_column: str | None = None
    second_sensor: str | None = None
    patient_column: str | None = None
    offset: Offset = "0"
    wearable_offset: Offset = "0"
    recordings: Names | None = None
    features: Names | None = None
    noise_column: str | None = "auto"
    noise_bad: Literal["high", "low"] = "high"
    wearables: list[TableMapping] = Field(default_factory=list)
    logs: list[LogMapping] = Field(default_factory=list)

    @property
    def wearable_shift(self) -> int:
        """`wearable_offset` in µs."""
        return offset_micros(self.wearable_offset)
