"""What a person needs to check a patient's measurements by eye."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.selection import QUALITY, RHYTHM_FEATURES, WAVE_FEATURES, Channel
from cgm_pipeline.data.stream import Batch
from cgm_pipeline.ecg.features import Measurement
from cgm_pipeline.ecg.slots import measurements


@dataclass(frozen=True)
class Example:
    start: int  # µs
    measured: Measurement


@dataclass(frozen=True)
class Review:
    source: Channel
    threshold: float
    recorded_slots: int
    kept_share: float
    measured_shares: pd.Series  # by feature: the share of recorded slots that are kept and have it
    by_reading: pd.DataFrame  # each feature's mean over the kept slots of each reading's window
    kept: Example | None
    rejected: Example | None


def review_slots(
    table: pd.DataFrame, slots: int, threshold: float, batches: Iterable[Batch], source: Channel
) -> Review:
    """`table` is that of `measure_slots`, with `slots` rows for each reading."""
    names = [*RHYTHM_FEATURES, *(WAVE_FEATURES if source.from_waveform else ())]
    table = table.assign(kept=(table[QUALITY] >= threshold) & table["heart_rate_bpm"].notna())
    by_reading = table[names].where(table["kept"]).groupby(np.arange(len(table)) // slots).mean()
    recorded = table[table["recorded"]].drop_duplicates("start")
    kept, rejected = recorded[recorded["kept"]], recorded[~recorded["kept"]]
    examples = {}
    if source.from_waveform:
        noisy = (rejected[QUALITY] > 0) & rejected["heart_rate_bpm"].isna()
        # Typical slots, not the best and the worst, of those that have something to show.
        chosen = pd.concat(
            {
                "kept": _typical(kept, kept["qt_ms"].notna()),
                "rejected": _typical(rejected, noisy),
            }
        )
        starts, stops = chosen["start"].to_numpy(), chosen["stop"].to_numpy()
        for row, measured in measurements(batches, source, starts, stops):
            if measured.trace:
                examples[chosen.index[row][0]] = Example(int(starts[row]), measured)
    count = max(len(recorded), 1)
    return Review(
        source,
        threshold,
        len(recorded),
        len(kept) / count,
        kept[names].count() / count,
        by_reading,
        examples.get("kept"),
        examples.get("rejected"),
    )


def _typical(rows: pd.DataFrame, preferred: pd.Series) -> pd.DataFrame:
    """The row of median quality; none if there are no rows."""
    rows = rows[preferred] if preferred.any() else rows
    return rows.sort_values([QUALITY, "start"]).iloc[len(rows) // 2 :].head(1)
