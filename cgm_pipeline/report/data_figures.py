"""Figures of a patient's data, before any model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from cgm_pipeline.report import style
from cgm_pipeline.report.event_marks import mark_events
from cgm_pipeline.report.style import Units, new_figure

LONGEST_JOIN = np.timedelta64(20, "m")


def local(times: Any) -> np.ndarray:
    return pd.DatetimeIndex(times).tz_localize(None).to_numpy()


def broken_at_gaps(times: np.ndarray, *series: Any) -> list[np.ndarray]:
    """Insert NaN into each gap, so that no line is drawn where nothing was measured."""
    gaps = np.flatnonzero(np.diff(times) > LONGEST_JOIN) + 1
    columns = (np.insert(np.asarray(values, float), gaps, np.nan) for values in series)
    return [np.insert(times, gaps, times[gaps]), *columns]


def glucose_trace(
    glucose: pd.DataFrame,
    coverage: list[pd.DatetimeIndex],
    events: pd.DataFrame,
    clock: str,
    units: Units,
    title: str,
) -> Figure:
    figure = new_figure(3.0, title)
    axes = figure.subplots()
    times, level = broken_at_gaps(local(glucose["time"]), glucose["glucose_mgdl"] * units.per_mgdl)
    width = 1.1 if len(times) < 5000 else 0.4
    marker = "." if len(times) < 100 else ""
    axes.plot(times, level, color=style.INK, linewidth=width, label="CGM", marker=marker)
    if coverage:
        spans = date2num(np.array([local(span) for span in coverage]))
        axes.broken_barh(
            [(start, stop - start) for start, stop in spans],
            (0, 1),
            transform=axes.get_xaxis_transform(),
            facecolor=style.SKY,
            alpha=0.3,
            label="Wearable recording",
        )
    mark_events(axes, events, times)
    style.target_range(axes, units)
    style.date_axis(axes, clock)
    axes.margins(x=0.005)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=5, borderaxespad=0)
    return figure
