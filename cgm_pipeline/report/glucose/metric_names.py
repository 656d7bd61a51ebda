"""What each metric is called, how it is shown, and one line on what it measures."""

import re
from dataclasses import dataclass

import pandas as pd

from cgm_pipeline.report.glucose.bands import level
from cgm_pipeline.report.pages import BLANK
from cgm_pipeline.report.style import Units

_LIMIT = re.compile(r"\{(\d+)\}")  # in mg/dL, to be shown in the page's units


@dataclass(frozen=True)
class Metric:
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
    return _LIMIT.sub(lambda limit: level(int(limit[1]), units), text)


DAYS = Metric("days", "Days")
WEAR = Metric("wear_percent", "Wear", decimals=0)
MEAN = Metric("mean_mgdl", "Mean", decimals=0)
GMI = Metric("gmi_percent", "GMI")
SD = Metric("sd_mgdl", "SD", decimals=0)
CV = Metric("cv_percent", "CV")
IN_RANGE = Metric("in_range_percent", "Time in {70}–{180}")
TIGHT = Metric("tight_range_percent", "Time in {70}–{140}")
IN_TARGET = Metric("in_target_percent", "Time in own target")
BELOW = Metric("below_range_percent", "Time <{70}")
VERY_LOW = Metric("very_low_percent", "Time <{54}")
ABOVE = Metric("above_range_percent", "Time >{180}")
VERY_HIGH = Metric("very_high_percent", "Time >{250}")
LOW_RATE = Metric("low_episodes_per_week", "Low episodes a week")
HIGH_RATE = Metric("high_episodes_per_week", "High episodes a week")
GRI = Metric("gri", "GRI", "Time low and high, weighted as clinicians rank traces; 0 (best) to 100")
CONSENSUS = [
    *(DAYS, WEAR, MEAN, GMI, SD, CV),
    *(IN_RANGE, TIGHT, BELOW, VERY_LOW, ABOVE, VERY_HIGH, LOW_RATE, HIGH_RATE),
]
EPISODES = {
    "very_low": Metric("very_low_episodes", "Very low", "15 min <{54}"),
    "low": Metric("low_episodes", "Low", "15 min <{70}"),
    "extended_low": Metric("extended_low_episodes", "Extended low", "over 2 h <{70}"),
    "high": Metric("high_episodes", "High", "15 min >{180}"),
    "very_high": Metric("very_high_episodes", "Very high", "15 min >{250}"),
    "extended_high": Metric("extended_high_episodes", "Extended high", "2 h >{250}"),
}
RISK = [
    GRI,
    Metric("lbgi", "LBGI", "How often and how far glucose is low", 2),
    Metric("hbgi", "HBGI", "How often and how far glucose is high", 2),
    Metric("adrr", "ADRR", "The risk of a day's lowest and highest reading, on average"),
    Metric("grade", "GRADE", "Mean risk of the readings, which is least near {90}; 0 to 50"),
    Metric("cogi", "COGI", "Time in range, time low and SD in one score; 0 to 100 (best)"),
    Metric("j_index", "J-index", "Mean and SD in one score"),
    Metric("m_value", "M-value", "Distance from {90}, on a scale that stresses lows"),
    Metric("igc", "IGC", "Distance outside {80}–{140}, with lows weighted more", 2),
]
VARIABILITY = [
    Metric("median_mgdl", "Median", "The middle reading", 0),
    Metric("iqr_mgdl", "IQR", "The width of the middle half of the readings", 0),
    Metric("mage_mgdl", "MAGE", "The mean height of the rises and falls that exceed one SD"),
    Metric("modd_mgdl", "MODD", "The mean difference from the same time on the day before"),
    Metric("conga24_mgdl", "CONGA-24", "The SD of the change over 24 hours"),
    Metric("gvp_percent", "GVP", "How much longer the trace is than a flat line"),
    Metric("sd_within_days_mgdl", "SD within days", "A day's SD, on average"),
    Metric("sd_between_days_mgdl", "SD between days", "The SD across days at a time of day"),
    Metric("sd_rate_mgdl_per_min", "SD of the rate", "How fast glucose moves over 15 minutes", 2),
]
FOLDED = {"Risk indices": RISK, "Variability": VARIABILITY}
