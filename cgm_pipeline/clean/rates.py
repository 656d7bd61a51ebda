"""Temporary basal rates laid over the pump's schedule, to give the rate that was delivered."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.formats.log_options import BASAL_RATE
from cgm_pipeline.formats.raw.log import TEMPORARY_PERCENT, TEMPORARY_RATE

LONGEST_MINUTES = 72 * 60
UNKNOWN_SCHEDULE = "percentage of an unknown basal rate"


def delivered_rates(entries: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """`time`, `kind` and `amount`, from one patient's entries in order of time."""
    is_temporary = entries["kind"].isin([TEMPORARY_RATE, TEMPORARY_PERCENT])
    rest, temporary = entries.loc[~is_temporary, ["time", "kind", "amount"]], entries[is_temporary]
    if temporary.empty:
        return rest
    is_scheduled = rest["kind"] == BASAL_RATE
    schedule = rest[is_scheduled]
    starts = temporary["time"].to_numpy()
    minutes = temporary["minutes"].fillna(LONGEST_MINUTES).clip(0, LONGEST_MINUTES).to_numpy()
    # The next one cancels it; one of no length does nothing else.
    next_starts = np.r_[starts[1:], np.iinfo(np.int64).max]
    ends = np.minimum(starts + np.round(minutes * MINUTE).astype(np.int64), next_starts)

    changes = np.unique(np.r_[starts, ends, schedule["time"].to_numpy()])
    planned = np.r_[np.nan, schedule["amount"]][np.searchsorted(schedule["time"], changes, "right")]
    latest = np.searchsorted(starts, changes, "right") - 1
    running = (latest >= 0) & (changes < ends[latest])
    amounts = temporary["amount"].to_numpy()[latest]
    is_share = (temporary["kind"] == TEMPORARY_PERCENT).to_numpy()[latest]
    is_share &= amounts != 0  # none of any schedule is none
    rates = np.where(running, np.where(is_share, planned * amounts / 100, amounts), planned)
    notes.drop(UNKNOWN_SCHEDULE, np.unique(latest[running & np.isnan(rates)]).size)
    delivered = pd.DataFrame({"time": changes, "kind": BASAL_RATE, "amount": rates}).dropna()
    return pd.concat([rest[~is_scheduled], delivered]).sort_values("time", kind="stable")
