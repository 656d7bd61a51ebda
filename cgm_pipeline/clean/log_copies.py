"""Count each dose and meal once, however many uploads or exports hold it."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.formats.log_options import BASAL_RATE

WITHIN_A_FILE = MINUTE
# One export cuts the seconds off, or stamps a bolus's end. A loop doses no oftener than this.
BETWEEN_FILES = 2 * MINUTE
DECIMALS = 3


def copies_within(entries: pd.DataFrame) -> np.ndarray:
    """Which of one file's entries, in order of time, repeat an earlier one."""
    same = [entries["kind"], entries["amount"].round(DECIMALS), entries["label"]]
    since_last = entries["time"].groupby([column.to_numpy() for column in same]).diff()
    is_dose = entries["minutes"].isna() & (entries["kind"] != BASAL_RATE)
    return np.asarray((since_last == 0) | (is_dose & (since_last < WITHIN_A_FILE)))


def copies_of(known: pd.DataFrame, events: pd.DataFrame) -> np.ndarray:
    """Which of `events` are among `known`. Each known event accounts for one at most."""
    copy = np.zeros(len(events), bool)
    known_rows, times = _rows_by_amount(known), events["time"].to_numpy()
    all_known_times = known["time"].to_numpy()
    for amount, rows in _rows_by_amount(events).items():
        known_times = np.sort(all_known_times[known_rows.get(amount, [])])
        free = 0
        for row in rows[np.argsort(times[rows], kind="stable")] if known_times.size else ():
            free = max(free, int(np.searchsorted(known_times, times[row] - BETWEEN_FILES)))
            if free < known_times.size and known_times[free] <= times[row] + BETWEEN_FILES:
                copy[row] = True
                free += 1
    return copy


def _rows_by_amount(events: pd.DataFrame) -> dict[tuple[str, float], np.ndarray]:
    return events.round({"amount": DECIMALS}).groupby(["kind", "amount"]).indices
