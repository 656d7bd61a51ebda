"""Which glucose readings become rows, and which of their tuples are observed."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cgm_pipeline.data.selection import QUALITY
from cgm_pipeline.output import write_parquet
from cgm_pipeline.windows.plan import Masking
from cgm_pipeline.windows.slots import Slots

KEPT = "kept"


@dataclass(frozen=True)
class RowChoice:
    """What became of each glucose reading."""

    fate: np.ndarray  # KEPT, or why not
    threshold: float | None
    observed: np.ndarray  # readings × slots

    @property
    def kept(self) -> np.ndarray:
        return self.fate == KEPT


def choose_rows(slots: Slots, recipe: Masking) -> RowChoice:
    """Under a noise mask a row needs every value, hidden or not; under gaps alone, one tuple.

    A slot of poor beat quality often has no values to hide, so it counts as a gap.
    """
    if slots.noise is None or slots.noise_name == QUALITY:
        faults = {"no value in any slot": ~slots.valued.any(axis=1)}
    else:
        faults = {
            "window partly recorded": ~slots.recorded.all(axis=1),
            "a feature has no value": ~slots.valued.all(axis=1),
        }
    faults = {"no recording in the window": ~slots.recorded.any(axis=1), **faults}
    fate = np.select(list(faults.values()), list(faults), KEPT)
    threshold = slots.threshold(recipe, fate == KEPT)
    return RowChoice(fate, threshold, slots.observed(threshold))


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
