"""The pretrained forecaster on two studies that it was not trained or tuned on, and its speed."""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.forecasts import D1NAMO, read_d1namo, read_t1d_uom
from benchmarks.timing import median_seconds
from cgm_pipeline import load_model
from cgm_pipeline.data.units import DAY
from cgm_pipeline.prediction.evaluation import simulated
from cgm_pipeline.prediction.evaluation.outcome import pretrained_for
from cgm_pipeline.prediction.evaluation.scores import rmse
from cgm_pipeline.prediction.inputs.examples import Signals, make_examples
from cgm_pipeline.prediction.inputs.splits import make_split
from cgm_pipeline.prediction.models.cohort import common_layout
from cgm_pipeline.prediction.models.lows import Watch
from cgm_pipeline.prediction.models.training import fit_default
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe
from scripts.pretraining.fit import warning_scores

MODEL = load_model("pretrained")
Row = dict[str, str]


def read_groups(data: Path) -> dict[str, list[Signals]]:
    with warnings.catch_warnings(action="ignore"):  # of the files, whose faults are known
        return {
            "T1D-UOM 2307–2309": [read_t1d_uom(data, p) for p in ("2307", "2308", "2309")],
            "T1D-UOM 2302, 2305 (15 minutes)": [read_t1d_uom(data, p) for p in ("2302", "2305")],
            "D1NAMO 001, 002, 004–008": [read_d1namo(data, p) for p in D1NAMO],
        }


def last_30_percent(people: list[Signals], horizon: int) -> pd.DataFrame:
    """A row for each person: the RMSE of `pretrained` and `default` over that of persistence."""
    rows = []
    for signals in people:
        split = make_split(signals, horizon, Prediction(), Recipe())
        start, test = pretrained_for(split.layout), split.test
        models = {"pretrained": start, "default": fit_default(split.training, start)["default"]}
        errors = {name: rmse(test.target, model.predict(test)) for name, model in models.items()}
        rows.append(pd.Series(errors) / rmse(test.target, test.anchor))
    return pd.DataFrame(rows)


def second_days(people: list[Signals]) -> dict[str, float]:
    """Each record is cut into fresh starts of two days, and the second day of each is scored."""
    ratios, inside, watches = [], [], []
    for signals in people:
        wears, scored = (signals.times - signals.times[0]) // (2 * DAY), []
        for wear in np.unique(wears):
            times, mgdl = signals.times[wears == wear], signals.mgdl[wears == wear]
            made = MODEL.predict(_frame(times, mgdl), horizons=30)
            since = int(times.searchsorted(times[0] + DAY))
            made["real"] = make_examples(Signals(times, mgdl), common_layout(30)).target
            scored.append(made.assign(now=mgdl)[since:].dropna(subset="real"))
            watches.append(Watch.scored(times, mgdl, -made["low_warning"].to_numpy(float), since))
        rows = pd.concat(scored)
        ratios.append(rmse(rows["real"], rows["predicted_mgdl"]) / rmse(rows["real"], rows["now"]))
        inside.append(rows["real"].between(rows["low_mgdl"], rows["high_mgdl"]))
    scores = {"ratio": np.mean(ratios), "worst": max(ratios), "inside": pd.concat(inside).mean()}
    return scores | warning_scores(watches, -1)


def year_seconds() -> list[float]:
    """Of CPU, for one horizon and for all twelve."""
    year = simulated.glucose(365, np.random.default_rng(0))
    glucose = _frame(year.times, year.mgdl)
    runs = lambda: MODEL.predict(glucose, horizons=30), lambda: MODEL.predict(glucose)
    return median_seconds(*runs, rounds=3, clock=time.process_time)


def report(data: Path) -> list[Row]:
    rows = []
    for name, people in read_groups(data).items():
        ratios, day = [last_30_percent(people, h) for h in (30, 60)], second_days(people)
        results = {
            f"`{model}`, last 30%, at 30 / 60 minutes": " / ".join(
                f"{table[model].mean():.3f} (worst {table[model].max():.2f})" for table in ratios
            )
            for model in ("pretrained", "default")
        }
        results["second days, at 30 minutes"] = (
            "{ratio:.3f} (worst {worst:.2f}), {inside:.1%} inside the band".format(**day)
        )
        results["second days, lows"] = (
            "{caught:.0%} of {lows} warned of, {caught_15_min:.0%} 15 minutes ahead, "
            "{false_alarms_a_day:.2f} false alarms a day".format(**day)
        )
        rows += [{"Data": name, "Measure": key, "Result": text} for key, text in results.items()]
    seconds = "{:.2f} s / {:.2f} s".format(*year_seconds())
    return [
        *rows,
        {"Data": "A simulated year", "Measure": "CPU, 1 / 12 horizons", "Result": seconds},
    ]


def _frame(times: np.ndarray, mgdl: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"time": times.view("datetime64[us]"), "glucose_mgdl": mgdl})
