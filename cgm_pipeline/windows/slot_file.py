"""Slots and the choice of rows as Parquet tables, on their way from one job to the next."""

from pathlib import Path

import numpy as np
import pandas as pd

from cgm_pipeline.output import write_parquet
from cgm_pipeline.windows.rows import RowChoice
from cgm_pipeline.windows.slots import Slots


def save_slots(slots: Slots, times: np.ndarray, path: Path) -> None:
    """A row for each slot of each glucose reading."""
    rows, count, features = slots.values.shape
    columns = {"time": np.repeat(times, count), "slot": np.tile(np.arange(count), rows)}
    columns |= {f"feature_{j}": slots.values[:, :, j].ravel() for j in range(features)}
    for name in ("recorded", "noise", "confidence"):
        if getattr(slots, name) is not None:
            columns[name] = getattr(slots, name).ravel()
    table = pd.DataFrame(columns)
    table.attrs.update(slots=count, noise_name=slots.noise_name, noise_bad=slots.noise_bad)
    table.attrs["default_threshold"] = slots.default_threshold
    write_parquet(path, table)


def load_slots(path: Path) -> Slots:
    table = pd.read_parquet(path)
    about = table.attrs
    grids = {name: np.array(table[name]).reshape(-1, about["slots"]) for name in table}
    return Slots(
        np.stack([grid for name, grid in grids.items() if name.startswith("feature_")], axis=2),
        grids["recorded"],
        grids.get("noise"),
        about["noise_name"],
        about["noise_bad"],
        grids.get("confidence"),
        about["default_threshold"],
    )


def save_choice(choice: RowChoice, path: Path) -> None:
    """A row for each glucose reading."""
    observed = {f"observed_{slot}": column for slot, column in enumerate(choice.observed.T)}
    table = pd.DataFrame({"fate": choice.fate, **observed})
    table.attrs["threshold"] = choice.threshold
    write_parquet(path, table)


def load_choice(path: Path) -> RowChoice:
    table = pd.read_parquet(path)
    observed = table.drop(columns="fate").to_numpy()
    return RowChoice(table["fate"].to_numpy(str), table.attrs["threshold"], observed)
