"""How the metrics are named, and the answers that they give at the top of a page."""

from dataclasses import dataclass

import pandas as pd

from cgm_pipeline.glycemia.episodes import KINDS
from cgm_pipeline.glycemia.metrics.catalogue import FURTHER_TOPICS, MAIN_TOPICS, METRICS
from cgm_pipeline.glycemia.metrics.topic import LIMIT, Topic
from cgm_pipeline.report.answers import Answer, PageQuestion
from cgm_pipeline.report.glucose import metric_names as names
from cgm_pipeline.report.glucose.bands import between, level
from cgm_pipeline.report.pages import BLANK
from cgm_pipeline.report.style import Units


@dataclass(frozen=True)
class ShownMetric:
    column: str
    name: str
    meaning: str = ""
    decimals: int = 1  # mmol/L gets one more

    def title(self, units: Units) -> str:
        return _in_units(self.name, units)

    def explained(self, units: Units) -> str:
        return _in_units(self.meaning, units)

    def unit(self, units: Units) -> str:
        endings = {"_mgdl": units.name, "_mgdl_per_min": f"{units.name}/min", "_percent": "%"}
        return next((unit for end, unit in endings.items() if self.column.endswith(end)), "")

    def heading(self, units: Units) -> str:
        unit = self.unit(units)
        return f"{self.title(units)} ({unit})" if unit else self.title(units)

    def number(self, value: float, units: Units, sign: str = "") -> str:
        if pd.isna(value):
            return BLANK
        decimals = self.decimals
        if "_mgdl" in self.column and units.name == "mmol/L":
            value, decimals = value * units.per_mgdl, decimals + 1
        if not round(value, decimals):
            sign = ""
        return f"{value:{sign}z.{decimals}f}".replace("-", "−")

    def with_unit(self, value: float, units: Units) -> str:
        unit = "" if pd.isna(value) else self.unit(units)
        return f"{self.number(value, units)} {unit}".replace(" %", "%").strip()


def _in_units(text: str, units: Units) -> str:
    return LIMIT.sub(lambda limit: level(int(limit[1]), units), text)


def shown(column: str) -> ShownMetric:
    metric = METRICS[column]
    return ShownMetric(column, metric.name, metric.meaning.removesuffix("."), metric.decimals)


def _rows(*topics: Topic) -> list[ShownMetric]:
    return [shown(metric.column) for topic in topics for metric in topic.metrics if metric.own_row]


CONSENSUS = _rows(*MAIN_TOPICS)
FOLDED = {topic.title: _rows(topic) for topic in FURTHER_TOPICS}
EPISODES = {kind: shown(f"{kind}_episodes") for kind in KINDS}

# Those that are also picked out for a headline or a short table.
DAYS, WEAR, GRI = map(shown, ("days", "wear_percent", "gri"))
MEAN, GMI, SD, CV = map(shown, ("mean_mgdl", "gmi_percent", "sd_mgdl", "cv_percent"))
IN_RANGE, TIGHT = shown("in_range_percent"), shown("tight_range_percent")
BELOW, VERY_LOW = shown("below_range_percent"), shown("very_low_percent")
ABOVE, IN_TARGET = shown("above_range_percent"), shown("in_target_percent")


def patient_answers(summary: pd.Series, units: Units) -> list[Answer]:
    return [Answer(PageQuestion.GLUCOSE, f"Glucose {_levels(summary, units)}", "glucose")]


def cohort_answers(summary: pd.DataFrame, units: Units) -> list[Answer]:
    """`summary` has a row for each patient with glucose."""
    if len(summary) < 2:
        return patient_answers(summary.iloc[0], units) if len(summary) else []
    levels = _levels(summary.select_dtypes("float").median(), units)
    return [Answer(PageQuestion.GLUCOSE, f"As medians over patients, glucose {levels}", "glucose")]


def _levels(row: pd.Series, units: Units) -> str:
    return (
        f"averaged {names.MEAN.with_unit(row['mean_mgdl'], units)}. It was in range "
        f"({between(70, 180, units)} {units.name}) {row['in_range_percent']:.0f}% of the time, "
        f"below it {row['below_range_percent']:.1f}% "
        f"and above it {row['above_range_percent']:.0f}%."
    )
