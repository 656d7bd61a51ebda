"""The columns of a wearable's table that say what a row is: its interval, its device, its wear."""

import re
from collections.abc import Container
from dataclasses import astuple, dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, MINUTE, SECOND
from cgm_pipeline.files.cells import per_distinct, to_numbers
from cgm_pipeline.files.sections import first_filled, key
from cgm_pipeline.formats.raw.measures import Samples
from cgm_pipeline.formats.tables.layout import TableShape
from cgm_pipeline.formats.tables.measure_columns import holds_words

MOST_DEVICES = 20  # a column with more values names something else
_UNITS = {"mins?|minutes?": MINUTE, "ms|millis(?:econds)?": 1000, "s|secs?|seconds?": SECOND}
_UNIT = f"(?:in)?({'|'.join(_UNITS)})"
_END = r"(?:interval|local|utc)?(?:end|stop|finish)(?:date|time|datetime|timestamp|ts)?\w{0,5}|to"
_DEVICE = r"(?:data)?(?:source|device|origin)(?:name|id|uuid|type|model)?|app(?:name)?"
_ACTIVITY = r"activity(?:type|name|kind)?|type|kind"
_OFF = r"(?:is)?(?:off(?:wrist|body)|nonwear|notworn)(?:flag|status)?"
_ON = r"(?:is)?(?:on(?:wrist|body)|worn|wear(?:ing)?)(?:flag|status|state|detectionpercentage)?"
_WORDS = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_PHONE = r"(?i)phone|mobile|android|health ?connect|google ?fit"


@dataclass(frozen=True)
class RowFacts:
    """Each field is a column of the table, or None."""

    end: int | None
    duration: int | None
    active_time: int | None  # of the row's activity, within the interval
    device: int | None
    activity: int | None
    off: int | None
    on: int | None

    @property
    def columns(self) -> set[int]:
        return {column for column in astuple(self) if column is not None}

    def onto(self, samples: Samples, rows: pd.DataFrame, shape: TableShape) -> Samples:
        def micros(column: int | None) -> np.ndarray | None:
            if column is None:
                return None
            name = key(shape.names[column])
            unit = next(u for ending, u in _UNITS.items() if re.search(f"(?:{ending})$", name))
            return np.nan_to_num(to_numbers(rows[column]) * unit).clip(0, 9 * DAY).astype(np.int64)

        off = None if self.off is None else _flags(rows[self.off]) >= 0.5
        return replace(
            samples,
            ends=None if self.end is None else first_filled(rows[self.end], rows[shape.time[0]]),
            lengths=micros(self.duration),
            weights=micros(self.active_time),
            ranks=None if self.device is None else _ranks(rows[self.device]),
            labels=None if self.activity is None else pd.factorize(rows[self.activity])[0],
            off=off if self.on is None else _flags(rows[self.on]) < 0.5,
        )


def row_facts(shape: TableShape, taken: Container[int | None], has_amounts: bool) -> RowFacts:
    """Find these columns among those not `taken`. Only amounts need an interval and a device."""
    keys = {column: key(name) for column, name in enumerate(shape.names) if column not in taken}

    def named(pattern: str, wanted: bool = has_amounts) -> list[int]:
        return [column for column, name in keys.items() if wanted and re.fullmatch(pattern, name)]

    def flag(pattern: str) -> list[int]:
        return [c for c in named(pattern, True) if np.isfinite(_flags(shape.body[c])).any()]

    def is_like_the_start(column: int) -> bool:
        own, start = (shape.body[each].head(50).str.len() for each in (column, shape.time[0]))
        return column in shape.all_times and bool((own - start).abs().median() <= 2)

    has_one_stamp = len(shape.time) == 1 and not shape.elapsed
    found = (
        [c for c in named(_END) if has_one_stamp and c != shape.time[0] and is_like_the_start(c)],
        named(f"(?:duration|epochlength|interval(?:length)?){_UNIT}"),
        named(f"activetime{_UNIT}"),
        named(_DEVICE),
        [c for c in named(_ACTIVITY) if keys[c] != "activity" or holds_words(shape.body[c])],
        flag(_OFF),
        flag(_ON),
    )
    return RowFacts(*(next(iter(columns), None) for columns in found))


def _flags(cells: pd.Series) -> np.ndarray:
    """Return shares from 0 to 1, for words, numbers and percentages."""
    values = to_numbers(per_distinct(cells, lambda own: own.str.lower().replace(_WORDS)))
    return values / 100 if np.any(values > 10) else values


def _ranks(devices: pd.Series) -> np.ndarray | None:
    """A tracker counts before a phone, and then the device with more rows."""
    codes, names = pd.factorize(devices)
    if len(names) > MOST_DEVICES:
        return None
    is_phone = np.array([bool(re.search(_PHONE, name)) for name in names])
    return np.lexsort((-np.bincount(codes), is_phone)).argsort().astype(np.int32)[codes]
