"""What logs and the cohort give on public data: errors, low warnings and intervals."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.lows import find, judged, read_signals
from cgm_pipeline import read_events, read_glucose
from cgm_pipeline.prediction.evaluation.outcome import pretrained_for
from cgm_pipeline.prediction.evaluation.scores import pooled_lows, rmse
from cgm_pipeline.prediction.inputs.examples import Examples, Signals
from cgm_pipeline.prediction.inputs.splits import Split, make_split
from cgm_pipeline.prediction.models.cohort import fit_cohort
from cgm_pipeline.prediction.models.forecaster import Forecaster
from cgm_pipeline.prediction.models.lows import LOW_BELOW
from cgm_pipeline.prediction.models.training import fit_default
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage.weights import shipped_network
from cgm_pipeline.windows.plan import Recipe

T1D_UOM = ["2301", "2302", "2305", "2307", "2308", "2309"]
T1D_UOM_SCORED, T1D_UOM_WATCHED = T1D_UOM[3:], ["2301", *T1D_UOM[3:]]
D1NAMO = ["001", "002", "004", "005", "006", "007", "008"]
HORIZONS = (30, 60)
RANGE_EDGES_MGDL = [54, 70, 180, 250]
SETTINGS = Prediction()


@dataclass(frozen=True)
class Trained:
    """One person at one horizon."""

    signals: Signals
    split: Split
    models: dict[str, Forecaster]  # `alone`, `logs`, `default` (with the cohort too) and `cohort`


Row = dict[str, str]
Study = dict[tuple[str, int], Trained]


def read_t1d_uom(data: Path, person: str) -> Signals:
    logs = [read_events(find(data, f"UoM{kind}{person}.csv")) for kind in ("Bolus", "Nutrition")]
    return replace(read_signals(data, int(person)), events=pd.concat(logs).astype({"time": int}))


def read_d1namo(data: Path, person: str) -> Signals:
    glucose = read_glucose(find(data, f"{person}/glucose.csv"))
    events = read_events(find(data, f"{person}/insulin.csv")).astype({"time": int})
    times = glucose["time"].astype(int).to_numpy()
    return Signals(times, glucose["glucose_mgdl"].to_numpy(), events=events)


def train(people: dict[str, Signals], scored: list[str]) -> Study:
    cohort, study = (
        fit_cohort(list(people), people.__getitem__, SETTINGS, shipped_network()).horizons,
        {},
    )
    for person in scored:
        for horizon, pooled in cohort.items():
            split = make_split(people[person], horizon, SETTINGS, Recipe())
            own = fit_default(split.training, pretrained_for(split.layout))
            models: dict[str, Forecaster] = {
                "pretrained": pretrained_for(split.layout),
                "alone": own.get("without_logs", own["default"]),
                "logs": own["default"],
                "default": fit_default(split.training, pooled.predictor)["default"],
                "cohort": pooled.predictor,
            }
            study[person, horizon] = Trained(people[person], split, models)
    return study


def ratio(tests: Sequence[tuple[Forecaster, Examples]]) -> float:
    """The mean RMSE over persistence's."""
    errors = sum(rmse(rows.target, model.predict(rows)) for model, rows in tests)
    return errors / sum(rmse(rows.target, rows.anchor) for _, rows in tests)


def tests_of(
    study: Study, people: list[str], horizon: int, model: str
) -> list[tuple[Forecaster, Examples]]:
    return [(study[p, horizon].models[model], study[p, horizon].split.test) for p in people]


def _row(data: str, measure: str, result: str, target: str = "", met: bool = True) -> Row:
    if not met:
        target += ", missed"
    return {"Data": data, "Measure": measure, "Result": result, "Target": target}


def _errors(name: str, study: Study, people: list[str], targets: tuple[float, float]) -> list[Row]:
    labels = {
        "pretrained": "pretrained, untouched",
        "alone": "own glucose alone",
        "logs": "with logs",
        "cohort": "the cohort model alone",
        "default": "with logs and the cohort",
    }
    rows = []
    for model, label in labels.items():
        ratios = [ratio(tests_of(study, people, horizon, model)) for horizon in HORIZONS]
        cells = name, f"RMSE ratio, {label}", " / ".join(f"{value:.3f}" for value in ratios)
        if model == "default":
            met = bool(np.all(np.less_equal(ratios, targets)))
            rows.append(_row(*cells, " / ".join(map(str, targets)), met))
        else:
            rows.append(_row(*cells))
    return rows


def _strangers(people: dict[str, Signals], study: Study) -> list[Row]:
    tests, settings = [], Prediction(horizons_min=[30])
    for person in T1D_UOM_SCORED:
        others = [other for other in people if other != person]
        model = (
            fit_cohort(others, people.__getitem__, settings, shipped_network())
            .horizons[30]
            .predictor
        )
        tests.append((model, study[person, 30].split.test))
    name, result = "T1D-UOM 2307–2309, each left out", ratio(tests)
    return [
        _row(name, "RMSE ratio at 30 minutes", f"{result:.3f}", "0.86", result <= 0.86),
        _row(name, "inside the 90% interval", f"{_intervals_of(tests)['inside'].mean():.1%}"),
    ]


def _lows(name: str, study: Study) -> Row:
    people = [study[person, 30] for person in T1D_UOM_WATCHED]
    tables = [judged(each.signals, each.split, each.models["default"]) for each in people]
    lows = pooled_lows(pd.concat(tables)).query("chosen and method == 'default'").iloc[0]
    share, rate = lows.caught / lows.events, lows.false_alarms / lows.days
    result = f"{share:.0%} of {lows.events}, at {rate:.2f}"
    measure = "lows caught, at false alarms a day"
    return _row(name, measure, result, "80%, at 1.2", share >= 0.8 and rate <= 1.2)


def _intervals_of(tests: Sequence[tuple[Forecaster, Examples]]) -> pd.DataFrame:
    tables = []
    for model, rows in tests:
        low, high = model.interval(rows, model.predict(rows))
        columns = {
            "width": high - low,
            "inside": (low <= rows.target) & (rows.target <= high),
            "is_low": rows.target < LOW_BELOW,
            "range": np.digitize(rows.anchor, RANGE_EDGES_MGDL),
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def _intervals(name: str, study: Study, model: str) -> list[Row]:
    rows = _intervals_of(tests_of(study, T1D_UOM_WATCHED, 30, model))
    width, lows = rows["width"].mean(), rows.query("is_low")["inside"].mean()
    ranges = rows.groupby("range")["inside"].mean()
    by_range = ", ".join(f"{share:.0%}" for share in ranges)
    even = ranges.between(0.85, 0.95).all()
    return [
        _row(name, "interval width, mg/dL", f"{width:.1f}", "63.9", width <= 63.9),
        _row(name, "inside the interval", f"{rows['inside'].mean():.1%}"),
        _row(name, "real lows inside", f"{lows:.0%}", "70%", lows >= 0.7),
        _row(name, "inside, by range of current glucose", by_range, "85–95%", even),
    ]


def report(data: Path) -> list[Row]:
    with warnings.catch_warnings(action="ignore"):  # of the files, whose faults are known
        t1d_uom = {person: read_t1d_uom(data, person) for person in T1D_UOM}
        d1namo = {person: read_d1namo(data, person) for person in D1NAMO}
    study, watched = train(t1d_uom, T1D_UOM_WATCHED), "T1D-UOM 2301, 2307–2309"
    return [
        *_errors("T1D-UOM 2307–2309", study, T1D_UOM_SCORED, (0.795, 0.785)),
        *_errors("D1NAMO 001, 002, 004–008", train(d1namo, D1NAMO), D1NAMO, (0.61, 0.785)),
        *_strangers(t1d_uom, study),
        _lows(f"{watched}, logs and cohort", study),
        *_intervals(f"{watched}, logs and cohort", study, "default"),
        *_intervals(f"{watched}, glucose alone", study, "alone"),
    ]
