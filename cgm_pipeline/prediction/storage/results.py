"""What an evaluation found, as tables that a page can read without loading any model."""

import io
from dataclasses import dataclass, field, fields
from pathlib import Path
from zipfile import ZipFile, ZipInfo

import pandas as pd

from cgm_pipeline.output import atomic


@dataclass(frozen=True)
class Evaluation:
    """One patient's results. A table is empty where nothing of its kind could be measured."""

    # The rows of prediction.csv, and of prediction_folds.csv.
    scores: pd.DataFrame = field(default_factory=pd.DataFrame)
    folds: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The default's prediction for each test row.
    held_out: pd.DataFrame = field(default_factory=pd.DataFrame)
    # A `gains.Gain` for each horizon and extra input.
    gains: pd.DataFrame = field(default_factory=pd.DataFrame)
    # horizon_min, hidden_share, model, rmse_mgdl
    by_hidden_share: pd.DataFrame = field(default_factory=pd.DataFrame)
    # From `lows.judge_warnings`.
    lows: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The logs, as time, kind and amount.
    events: pd.DataFrame = field(default_factory=pd.DataFrame)
    # Trajectories of the pretrained model over one held-out day, from `fans.fans`.
    fans: pd.DataFrame = field(default_factory=pd.DataFrame)
    # horizon_min, reason (why it has no model of the patient's own), borrowed (another's is scored)
    skipped: pd.DataFrame = field(default_factory=pd.DataFrame)


def stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()


def save_evaluation(evaluation: Evaluation, path: Path) -> None:
    """One archive, with a Parquet file for each table."""
    with atomic(path) as partial, ZipFile(partial, "w") as archive:
        for name, table in vars(evaluation).items():
            # A bare ZipInfo has a fixed date, so equal results make equal files.
            archive.writestr(ZipInfo(f"{name}.parquet"), table.to_parquet(index=False))


def load_table(path: Path, name: str) -> pd.DataFrame:
    with ZipFile(path) as archive:
        return pd.read_parquet(io.BytesIO(archive.read(f"{name}.parquet")))


def load_evaluation(path: Path) -> Evaluation:
    return Evaluation(*(load_table(path, table.name) for table in fields(Evaluation)))
