"""What a patient's ambulatory glucose profile says, on the page and in the PDF alike."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from cgm_pipeline.glycemia.profiles import percentile_profile
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE, PREGNANCY_RANGE
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.report.drawing import Drawing
from cgm_pipeline.report.glucose import metric_names as names
from cgm_pipeline.report.glucose.bands import level
from cgm_pipeline.report.glucose.daily_panel import calendar_panel, daily_panel, daily_title
from cgm_pipeline.report.glucose.panels import percentile_panel, ranges_bar
from cgm_pipeline.report.pages import BLANK
from cgm_pipeline.report.plot import day_and_month
from cgm_pipeline.report.style import Units

GOALS_FOR = {
    CONSENSUS_RANGE: "The consensus goals are for most people with type 1 or type 2 diabetes.",
    PREGNANCY_RANGE: "The consensus goals are for pregnancy with type 1 diabetes.",
}


@dataclass(frozen=True)
class KeyFigure:
    name: str
    value: str
    goal: str = ""


@dataclass(frozen=True)
class ProfileReport:
    """`metrics` is the patient's long table, and `clock` names the clock that days follow."""

    trace: Trace
    episodes: pd.DataFrame
    metrics: pd.DataFrame
    units: Units
    clock: str
    dated: bool = True  # false where the times were hours or days from a start
    sleep: np.ndarray = field(default_factory=lambda: np.empty((0, 2), np.int64))  # [start, end]

    @cached_property
    def summary(self) -> pd.Series:
        return self.metrics.iloc[0]

    @property
    def target(self) -> tuple[int, int]:
        return int(self.summary["target_low_mgdl"]), int(self.summary["target_high_mgdl"])

    @property
    def extent(self) -> str:
        first, last = (
            day_and_month(at, self.dated, after=" %Y") for at in self.trace.clock[[0, -1]]
        )
        readings = f"{self.summary['readings']:,} readings, every {self.summary['cadence_min']} min"
        return f"{first} to {last} · {readings} · {'times in ' * self.dated}{self.clock}"

    @property
    def warning(self) -> str:
        flags = self.summary["flags"].replace("; ", " and ")
        if self.summary["sufficient"]:
            return flags and f"The record has 14 days with enough readings, but also {flags}."
        return f"{flags.capitalize()}: these figures may not represent the person's usual glucose."

    @property
    def notes(self) -> list[str]:
        notes = [GOALS_FOR.get(self.target, "The consensus sets no goals for this target range.")]
        if censored := self.summary["censored"]:
            notes.append(f"Readings past the sensor's limits ({censored:,}) count as at the limit.")
        if self.clock == "UTC":
            notes.append("Days and nights are UTC's; set timezone to follow the local clock.")
        return notes

    @property
    def key_figures(self) -> list[KeyFigure]:
        def shown(metric: names.ShownMetric) -> str:
            return metric.with_unit(self.summary[metric.column], self.units)

        def episodes(side: str, limits: tuple[int, int], sign: str) -> KeyFigure:
            counts = self.summary[[f"{kind}{side}_episodes" for kind in ("", "very_")]]
            common, severe = (level(limit, self.units) for limit in limits)
            value = BLANK if counts.isna().any() else f"{counts.iloc[0]} ({counts.iloc[1]})"
            return KeyFigure(f"Episodes {sign}{common} ({sign}{severe})", value)

        return [
            KeyFigure("Days", shown(names.DAYS), "≥14"),
            KeyFigure("Sensor wear", shown(names.WEAR), "≥70%"),
            KeyFigure("Mean glucose", shown(names.MEAN)),
            KeyFigure("Glucose management indicator", shown(names.GMI)),
            KeyFigure("Standard deviation", shown(names.SD)),
            KeyFigure("Coefficient of variation", shown(names.CV), "≤36%"),
            KeyFigure(names.TIGHT.title(self.units), shown(names.TIGHT)),
            episodes("low", (70, 54), "<"),
            episodes("high", (180, 250), ">"),
        ]

    @property
    def daily_title(self) -> str:
        return daily_title(self.trace)

    @cached_property
    def _profile(self) -> pd.DataFrame:
        return percentile_profile(self.trace)

    def ranges(self) -> Drawing:
        return ranges_bar(self.summary, self.target, self.units)

    def percentiles(self, width: float) -> Drawing:
        return percentile_panel(self._profile, self.target, self.units, width, 225)

    def days(self, width: float) -> Drawing:
        return daily_panel(
            self.trace, self.episodes, self.sleep, self.target, self.units, width, self.dated
        )

    def calendar(self, events: pd.DataFrame) -> Drawing:
        return calendar_panel(
            self.trace, self.episodes, self.sleep, events, self.target, self.units, self.dated
        )
