"""The metrics again for each period, for its nights and daytimes, and for each day."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.glycemia.columns import SLICE
from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS, WHOLE_NUMBERS
from cgm_pipeline.glycemia.metrics.part import Extent, Part
from cgm_pipeline.glycemia.metrics.row import WHY_EMPTY, Row, measure, without_readings
from cgm_pipeline.glycemia.options import WHOLE_RECORD, Glycemia, night_minutes
from cgm_pipeline.glycemia.trace import Trace


@dataclass(frozen=True)
class _Slice:
    """`edges` are the times at which it starts and stops, in turn."""

    period: str
    part: str
    first_day: int
    last_day: int
    edges: np.ndarray
    extent: Extent

    def members(self, times: np.ndarray) -> np.ndarray:
        since, until = times.searchsorted(self.edges[[0, -1]])
        inside = self.edges.searchsorted(times[since:until], "right") % 2
        return since + np.flatnonzero(inside)


def breakdown(
    trace: Trace, episodes: pd.DataFrame, settings: Glycemia, dated: bool = True
) -> pd.DataFrame:
    """A row per slice, the first for the whole record. An episode counts where it starts."""
    starts, kinds = pd.DatetimeIndex(episodes["start"]).asi8, episodes["kind"].to_numpy()
    rows = []
    for piece in (*_periods(trace, settings), *_days(trace, settings)):
        row: Row = {
            "period": piece.period,
            "part": piece.part,
            "first_day": day_name(piece.first_day, dated),
            "last_day": day_name(piece.last_day, dated),
        }
        readings = piece.members(trace.times)
        if readings.size:
            own_kinds = kinds[piece.members(starts)]
            row |= measure(
                Part.cut(trace, readings, own_kinds, settings.target_range, piece.extent)
            )
        else:
            row |= without_readings(piece.extent)
        rows.append(row)
    table = pd.DataFrame(rows, columns=[*SLICE, *COLUMNS, WHY_EMPTY])
    return table.astype(dict.fromkeys(WHOLE_NUMBERS, "Int64"))


def day_name(day: int, dated: bool) -> str:
    """As "2024-03-01", or "day 3". `day` counts from 1970, on the wall clock."""
    return str(np.datetime64(day, "D")) if dated else Clock(dated=False).day(day * DAY)


def period_of(day: int, settings: Glycemia) -> str:
    """The first period that holds a day, if any does."""
    periods = _period_days(settings).items()
    return next((name for name, (first, last) in periods if first <= day <= last), "")


def _period_days(settings: Glycemia) -> dict[str, tuple[int, int]]:
    """The first and last day of each period, counted from 1970, in the order of time."""
    in_order = sorted(settings.periods.items(), key=lambda period: period[1])
    return {name: (_day_number(first), _day_number(last)) for name, (first, last) in in_order}


def _day_number(date: str) -> int:
    return int(np.datetime64(date, "D").astype(int))


def _periods(trace: Trace, settings: Glycemia) -> Iterator[_Slice]:
    whole = int(trace.clock[0] // DAY), int(trace.clock[-1] // DAY)
    dusk, dawn = (minutes * MINUTE for minutes in night_minutes(settings.night))
    night = np.array([dusk, dusk + (dawn - dusk) % DAY])
    for period, (first, last) in {WHOLE_RECORD: whole, **_period_days(settings)}.items():
        if period == WHOLE_RECORD:
            start, stop = trace.times[0], trace.times[0] + trace.span
            days = trace.span / DAY
        else:
            start, stop = trace.times_at(np.array([first, last + 1]) * DAY)
            days = last + 1 - first
        midnights = np.arange(first - 1, last + 2) * DAY
        nights = trace.times_at((midnights[:, None] + night).ravel()).clip(start, stop)
        parts = {
            "whole": np.array([start, stop]),
            "night": nights,
            "daytime": np.array([start, *nights, stop]),
        }
        for part, edges in parts.items():
            extent = Extent(days, int(np.diff(edges)[::2].sum()))
            yield _Slice(period, part, first, last, edges, extent)


def _days(trace: Trace, settings: Glycemia) -> Iterator[_Slice]:
    """Those with a reading."""
    days = np.unique(trace.clock // DAY)
    midnights = np.column_stack([trace.times_at(days * DAY), trace.times_at((days + 1) * DAY)])
    for day, edges in zip(days.tolist(), midnights, strict=True):
        extent = Extent(1, edges[1] - edges[0], enough_days=1)
        yield _Slice(period_of(day, settings), "day", day, day, edges, extent)
