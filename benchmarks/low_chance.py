"""How often a low follows, beside the chance that the pretrained model gave it.

Neither study trained the model. Only readings that are not yet low count, since they are the ones
at which the chance tells something.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from cgm_pipeline import load_model, read_glucose
from cgm_pipeline.prediction.inputs.examples import Signals, is_real
from cgm_pipeline.prediction.models.lows import LOW_BELOW, NOTICE_MIN
from cgm_pipeline.prediction.models.pretrained import MINUTES_AHEAD
from scripts.pretraining.corpus import readings_ahead

STUDIES = {
    "CGMacros, Dexcom": ("wearables/cgmacros-cohort/*/*", None),
    "CGMacros, Libre": ("wearables/cgmacros-meals/study/*/*", "Libre GL"),
    "T1D-UOM": ("t1d-uom/**/UoMGlucose*", None),
}
EDGES = (0, 0.02, 0.1, 0.3, 0.5, 1)
RESAMPLES = 2000


def outcomes(path: Path, column: str | None) -> pd.DataFrame:
    """The `chance` at each reading whose next half hour is known, and whether a `low` came."""
    with warnings.catch_warnings(action="ignore"):  # of the files, whose faults are known
        glucose = read_glucose(path, glucose_column=column)
    glucose = glucose[is_real(glucose)]
    chance = load_model("pretrained").predict(glucose, horizons=NOTICE_MIN)["low_chance"]
    person = Signals.of(glucose.astype({"time": "int64"}))
    soon = readings_ahead(person.times, person.mgdl)[:, MINUTES_AHEAD <= NOTICE_MIN]
    table = pd.DataFrame({"chance": chance, "low": (soon.round() < LOW_BELOW).any(axis=1)})
    return table[~np.isnan(soon[:, -1]) & (person.mgdl.round() >= LOW_BELOW)]


def measure(data: Path, study: str) -> list[pd.DataFrame]:
    pattern, column = STUDIES[study]
    return [outcomes(path, column) for path in sorted(data.glob(pattern))]


def overstatement(people: list[pd.DataFrame]) -> tuple[float, float, float]:
    """The lows expected over those that came, with a 95% interval from resampling the people."""
    totals = np.array([person.sum() for person in people])
    draws = np.random.default_rng(0).integers(len(people), size=(RESAMPLES, len(people)))
    low, high = np.quantile(np.divide(*totals[draws].sum(axis=1).T), [0.025, 0.975])
    return np.divide(*totals.sum(axis=0)), low, high


def report(data: Path) -> list[dict[str, str]]:
    rows = []
    for study in STUDIES:
        people = measure(data, study)
        readings, ratio = pd.concat(people), "{:.2f} ({:.2f} to {:.2f})"
        row = {"Study": study, "People": str(len(people))}
        row["Expected over observed"] = ratio.format(*overstatement(people))
        bands = pd.cut(readings["chance"], EDGES, include_lowest=True, labels=EDGES[1:])
        for edge, (chance, low) in readings.groupby(bands, observed=False).mean().iterrows():
            row[f"Up to {edge:.0%}: said / came"] = f"{chance:.1%} / {low:.1%}"
        rows.append(row)
    return rows
