"""Low warnings on T1D-UOM, from glucose alone, with thresholds set for one false alarm a day."""

import warnings
from pathlib import Path

import pandas as pd

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.prediction.evaluation.outcome import pretrained_for
from cgm_pipeline.prediction.evaluation.scores import pooled_lows
from cgm_pipeline.prediction.inputs.examples import Signals, make_examples
from cgm_pipeline.prediction.inputs.splits import Split, make_split
from cgm_pipeline.prediction.models.forecaster import Forecaster
from cgm_pipeline.prediction.models.lows import NOTICE_MIN, judge_warnings
from cgm_pipeline.prediction.models.training import fit_default
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe

PEOPLE = (2301, 2307, 2308, 2309)


def find(data: Path, name: str) -> Path:
    path = next(data.glob(f"**/{name}"), None)
    if path is None:
        raise InputError(data, f"it holds no {name}", "Unpack the public data there")
    return path


def read_signals(data: Path, person: int) -> Signals:
    with warnings.catch_warnings(action="ignore"):  # of 2301's copies, which are known
        glucose = read_glucose(find(data, f"UoMGlucose{person}.csv"))
    return Signals(glucose["time"].astype("int64").to_numpy(), glucose["glucose_mgdl"].to_numpy())


def judged(signals: Signals, split: Split, model: Forecaster) -> pd.DataFrame:
    forecast = model.predict(make_examples(signals, split.layout))
    test_from = split.training.rows.target_times[-1] + 1
    return judge_warnings(signals.times, signals.mgdl, forecast, test_from, 1)


def measure(data: Path) -> pd.DataFrame:
    """Pooled counts, by method."""
    tables = []
    for person in PEOPLE:
        signals = read_signals(data, person)
        split = make_split(signals, NOTICE_MIN, Prediction(), Recipe())
        tables.append(
            judged(
                signals, split, fit_default(split.training, pretrained_for(split.layout))["default"]
            )
        )
    return pooled_lows(pd.concat(tables)).query("chosen").set_index("method")


def report(data: Path) -> list[dict[str, str]]:
    return [
        {
            "Method": f"`{method}`",
            "Caught": f"{row.caught} of {row.events} ({row.caught / row.events:.0%})",
            "15 minutes ahead": f"{row.caught_15_min} ({row.caught_15_min / row.events:.0%})",
            "False alarms a day": f"{row.false_alarms / row.days:.2f}",
            "Days": f"{row.days:.0f}",
        }
        for method, row in measure(data).iterrows()
    ]
