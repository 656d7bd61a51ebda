"""What a patient's system says of each feature and slot, in the units that were measured."""

import numpy as np
import pandas as pd

from cgm_pipeline.windows.system import TupleSystem, least_squares

# A slot runs from `from_min` to `to_min` minutes before the reading.
COEFFICIENTS = ["feature", "feature_std", "slot", "from_min", "to_min", "mgdl_per_unit"]
WHOLE_WINDOW = 0  # as a slot: the feature is one unit higher in every slot


def coefficients(system: TupleSystem, window_min: float) -> pd.DataFrame:
    """The least-squares fit that the methods aim for."""
    by_slot = least_squares(system.C, system.g).reshape(-1, system.tuple_size)
    edges = np.linspace(window_min, 0, len(by_slot) + 1)
    rows: list[tuple] = []
    for feature, std, standard in zip(
        system.features, system.scaling["feature_std"], by_slot.T, strict=True
    ):
        values = standard * system.scaling["glucose_std_mgdl"] / std
        rows.append((feature, std, WHOLE_WINDOW, window_min, 0.0, values.sum()))
        if len(values) > 1:
            rows += [(feature, std, n + 1, *edges[n : n + 2], at) for n, at in enumerate(values)]
    return pd.DataFrame(rows, columns=COEFFICIENTS)
