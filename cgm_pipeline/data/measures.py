"""The vocabulary of what wearables measure. To add a measure, add an entry to MEASURES."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Measure:
    """`names` are the headers that it goes by, as patterns without case, spaces or punctuation.

    A header may also have a unit, a word such as "mean" or "value", and a maker's name.
    """

    name: str
    meaning: str
    unit: str
    names: tuple[str, ...]
    plausible: tuple[float, float]  # anything outside this range is no value
    no_value: tuple[float, ...] = ()  # codes within the range
    summed: bool = False  # a slot takes the sum of its samples, and otherwise their mean
    most_per_minute: float = np.inf  # of an amount that is summed
    absent_is_zero: bool = False  # a device that is worn writes nothing when there is none
    # Other tables use these names too, so they count only beside a measure that is beyond doubt.
    doubtful_names: tuple[str, ...] = ()
    usual: tuple[float, float] | None = None  # under such a name, most values must lie here
    # Other units, each with the factor and then the offset that lead to `unit`.
    other_units: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def plausible_only(self, values: np.ndarray) -> np.ndarray:
        """Return the values, with NaN for the codes and for what cannot be."""
        low, high = self.plausible
        kept = (values >= low) & (values <= high)
        for code in self.no_value:
            kept &= values != code
        return np.where(kept, values, np.nan)

    def in_own_unit(self, values: np.ndarray, unit: str) -> np.ndarray:
        if (conversion := self.other_units.get(re.sub(r"[\W_]", "", unit.lower()))) is None:
            return values
        return values * conversion[0] + conversion[1]


_FAHRENHEIT = dict.fromkeys(("f", "degf", "fahrenheit"), (5 / 9, -32 * 5 / 9))
_SECONDS = dict.fromkeys(("s", "sec"), (1000.0, 0.0))

# In order of preference as features.
MEASURES = {
    measure.name: measure
    for measure in (
        Measure(
            "heart_rate",
            "Heart rate",
            "beats per minute",
            (
                *("heartrates?", "hr", "bpm", "pulse(?:rate)?", "beatsperminute", "heartbeat"),
                *("herzfrequenz", "puls", "hartslag", "frequencecardiaque", "frecuenciacardiaca"),
                *("frequenzacardiaca", "frequenciacardiaca", "心率", "心拍数", "пульс"),
            ),
            plausible=(25, 250),
        ),
        Measure(
            "steps",
            "Steps taken",
            "steps",
            ("steps", "step(?:s)?counts?", "numberofsteps", "schritte", "stappen", "pasos", "步数"),
            plausible=(0, 20_000),
            summed=True,
            most_per_minute=300,
            absent_is_zero=True,
            doubtful_names=("step", "pas", "passi"),
        ),
        Measure(
            "activity",
            "Movement, as counts, metabolic equivalents or a level of intensity",
            "device units",
            (
                *("mets", "activity(?:counts?|level|intensity)", "actigraphycounts?", "enmo"),
                *("vectormagnitude", "motionintensity", "currentactivitytypeintensity"),
            ),
            plausible=(0, 1e6),
            doubtful_names=("activity", "met", "intensity", "vm", "counts", "acceleration"),
        ),
        Measure(
            "rmssd",
            "Heart rate variability, as the root mean square of successive differences",
            "ms",
            ("(?:hrv|prv)?rmssd", "rmssdhrv"),
            plausible=(0, 500),
            no_value=(0,),
            other_units=_SECONDS,
        ),
        Measure(
            "eda",
            "Electrodermal activity (skin conductance)",
            "µS",
            ("eda(?:scl)?", "gsr", "electrodermalactivity", "skinconductance(?:level)?"),
            plausible=(0, 100),
            no_value=(0,),
        ),
        Measure(
            "skin_temperature",
            "Skin temperature",
            "°C",
            ("(?:skin|wrist)temp(?:erature)?", "temp(?:erature)?skin", "hauttemperatur"),
            plausible=(15, 45),
            doubtful_names=("temp(?:erature)?",),
            usual=(26, 40),
            other_units=_FAHRENHEIT,
        ),
        Measure(
            "stress",
            "The watch's stress score",
            "points from 0 to 100",
            ("stress(?:level|score)?",),
            plausible=(0, 100),
        ),
        Measure(
            "energy",
            "Energy spent",
            "kcal",
            (
                "(?:active|activity|burn(?:ed|t))(?:kilo)?(?:calories|energy|kcals?)(?:burned)?",
                "(?:calories|energy|kcals?)(?:activity|burn(?:ed|t)|expenditure|expended|out)",
            ),
            plausible=(0, 1500),
            summed=True,
            most_per_minute=100,
            doubtful_names=("(?:kilo)?calories?", "k?cals?", "energy"),
            other_units={"kj": (1 / 4.184, 0.0)},
        ),
        Measure(
            "breathing_rate",
            "Breathing rate",
            "breaths per minute",
            ("(?:breath(?:ing)?|resp(?:iration|iratory)?)rate", "breathsperminute"),
            plausible=(3, 80),
            doubtful_names=("br", "resp(?:iration)?"),
        ),
        Measure(
            "sdnn",
            "Heart rate variability, as the standard deviation of the beats' intervals",
            "ms",
            ("(?:hrv|heartratevariability)?sdnn", "sdrr"),
            plausible=(0, 500),
            no_value=(0,),
            other_units=_SECONDS,
        ),
        Measure(
            "hrv",
            "Heart rate variability, where the file does not say which kind",
            "ms",
            ("hrv", "heartratevariability"),
            plausible=(0, 500),
            no_value=(0,),
        ),
        Measure(
            "spo2",
            "Oxygen saturation",
            "%",
            ("sp[o0]2", "oxygensaturation", "bloodoxygen", "pulseox"),
            plausible=(50, 100),
        ),
    )
}
