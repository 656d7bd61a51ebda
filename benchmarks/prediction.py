"""The 30-minute forecast on public data, against its targets."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cgm_pipeline import InputError, read_glucose
from cgm_pipeline.prediction.evaluation.outcome import run_split
from cgm_pipeline.prediction.inputs.examples import Signals, hide_blocks
from cgm_pipeline.prediction.inputs.splits import Split, Training, make_split
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe

D1NAMO = [f"**/00{number}/glucose.csv" for number in (1, 2, 4, 5, 6, 7, 8)]
T1D_UOM = [f"**/UoMGlucose{number}.csv" for number in (2301, 2307, 2308, 2309)]
MODELS = ("persistence", "impute_ridge", "boosting", "em")


@dataclass(frozen=True)
class Target:
    name: str
    files: list[str]
    baseline: str
    ratio: float
    hidden_share: float = 0.0


TARGETS = [
    Target("D1NAMO 001, 002, 004–008", D1NAMO, "persistence", 0.64),
    Target("T1D-UOM 2301, 2307–2309", T1D_UOM, "persistence", 0.82),
    Target("D1NAMO, 40% of blocks hidden", D1NAMO, "impute_ridge", 0.82, hidden_share=0.4),
]


def measure(target: Target, data: Path) -> dict[str, float]:
    """Each model's mean RMSE over patients, and the default's pooled coverage."""
    tables = []
    for pattern in target.files:
        if not (path := next(data.glob(pattern), None)):
            raise InputError(data, f"no file matches {pattern}", "Unpack D1NAMO and T1D-UOM there")
        glucose = read_glucose(path)
        signals = Signals(
            glucose["time"].astype("int64").to_numpy(), glucose["glucose_mgdl"].to_numpy()
        )
        whole = make_split(signals, 30, Prediction(), Recipe())
        *training, test = (
            hide_blocks(rows, target.hidden_share, whole.layout.step_min, 0)
            for rows in (*whole.training.parts(), whole.test)
        )
        split = Split(whole.layout, Training(*training), test)
        tables.append(run_split(split, 1, 0, MODELS).table)
    scores = pd.concat(tables)
    default = scores[scores["model"] == "default"]
    coverage = default["coverage_percent"].to_numpy() @ default["n"].to_numpy() / default["n"].sum()
    return {**scores.groupby("model")["rmse_mgdl"].mean().to_dict(), "coverage": coverage}


def report(data: Path) -> list[dict[str, str]]:
    rows = []
    for target in TARGETS:
        result = measure(target, data)
        ratio = result["default"] / result[target.baseline]
        rows.append(
            {
                "Data": target.name,
                **{f"`{model}`": f"{result[model]:.1f}" for model in (*MODELS, "default")},
                "Ratio": f"{ratio:.3f} × `{target.baseline}`",
                "Target": f"{target.ratio}{'' if ratio <= target.ratio else ', missed'}",
                "Coverage": f"{result['coverage']:.1f}%",
            }
        )
    return rows
