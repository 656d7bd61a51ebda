"""Figures of a patient's data, before any model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.dates import date2num
from matplotlib.figure import Figure

from cgm_pipeline.report import style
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
    glucose: pd.DataFrame, coverage: list[pd.DatetimeIndex], clock: str, units: Units, title: str
) -> Figure:
    figure = new_figure(3.0, title)
    axes = figure.subplots()
    times, level = broken_at_gaps(local(glucose["time"]), glucose["glucose_mgdl"] * units.per_mgdl)
    width = 1.1 if len(times) < 5000 else 0.4
    axes.plot(
        times, level, color=style.INK, linewidth=width, label="CGM", marker="." * (len(times) < 100)
    )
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
    style.target_range(axes, units)
    style.date_axis(axes, clock)
    axes.margins(x=0.005)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2, borderaxespad=0)
    return figure


def daily_profile(profile: dict[str, list[float]], clock: str, units: Units, title: str) -> Figure:
    figure = new_figure(3.0, title)
    axes, hour = figure.subplots(), profile["hour"]
    level = {name: np.array(values) * units.per_mgdl for name, values in profile.items()}
    for low, high, alpha in ((5, 95, 0.18), (25, 75, 0.4)):
        band = level[f"p{low}"], level[f"p{high}"]
        axes.fill_between(hour, *band, color=style.BLUE, alpha=alpha, lw=0, label=f"{low}–{high}%")
    axes.plot(hour, level["p50"], color=style.INK, label="Median")
    style.target_range(axes, units)
    axes.set(xlim=(0, 24), xlabel=f"Time of day ({clock})")
    axes.set_xticks(range(0, 25, 3), [f"{h:02}:00" for h in range(0, 25, 3)])
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderaxespad=0)
    return figure
