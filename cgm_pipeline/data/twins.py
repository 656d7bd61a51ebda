"""Patients who share a run of readings: one recording filed under two IDs.

Runs are compared by their values alone, since studies shift each patient's dates.
"""

from collections import defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.units import MGDL_PER_MMOL

RUN = 36  # equal readings in a row: three hours of a 5-minute sensor
# Flat, clipped and evenly sloping runs recur by chance. One that bends this often does not.
LEAST_BENDS, LEAST_LEVELS = 18, 8
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class SharedRun:
    """Two patients, in the order given, and how many readings they have in common."""

    first: str
    second: str
    readings: int
    first_from: str  # the day on which the shared readings start, for each of the two
    second_from: str


def shared_runs(
    series: Mapping[str, pd.DataFrame], undated: Container[str] = ()
) -> list[SharedRun]:
    """Compare every patient's `time` (µs or datetime, rising) and `glucose_mgdl` with all others'.

    Where three or more share a run, each is paired with the first of them.
    The cost is that of sorting a number for each reading. Each series is asked for once, and
    again only if it shares a run, so the mapping may read them from disk.
    """
    patients = list(series)
    prints = [fingerprints(series[patient]["glucose_mgdl"].to_numpy()) for patient in patients]
    if len(prints) < 2:
        return []
    everyone = np.concatenate([hashes for hashes, _ in prints])
    everyone.sort()
    repeated = np.unique(everyone[1:][everyone[1:] == everyone[:-1]])
    pairs = []
    for (one, other), (starts, other_starts) in sorted(_matches(prints, repeated).items()):
        covered = np.minimum(np.diff(np.sort(starts)), RUN).sum() + RUN
        days = [
            _day(series[patient], rows.min(), dates_known=patient not in undated)
            for patient, rows in ((patients[one], starts), (patients[other], other_starts))
        ]
        pairs.append(SharedRun(patients[one], patients[other], int(covered), *days))
    return pairs


def shared_run_warnings(pairs: list[SharedRun]) -> dict[str, str]:
    """A sentence for each patient who is in any pair."""
    shares = defaultdict(list)
    for pair in sorted(pairs, key=lambda pair: -pair.readings):
        shares[pair.first].append((pair.second, pair.readings, pair.first_from))
        shares[pair.second].append((pair.first, pair.readings, pair.second_from))
    warnings = {}
    for patient, ((other, readings, day), *rest) in shares.items():
        text = f"At least {readings:,} readings, from {day}, are the same as patient {other}'s"
        if rest:
            text += f", and runs are shared with {len(rest)} more"
        warnings[patient] = f"{text}: one recording may be filed under several IDs."
    return warnings


def fingerprints(mgdl: np.ndarray, least_bends: int = LEAST_BENDS) -> tuple[np.ndarray, np.ndarray]:
    """The distinct hashes of the telling runs, rising, and the row at which each first starts."""
    # In steps of 0.1 mmol/L, a copy that was converted to either unit still matches.
    levels = np.round(np.round(mgdl) / MGDL_PER_MMOL * 10).astype(np.int64)
    count = levels.size - RUN + 1
    if count < 1:
        return np.empty(0, np.uint64), np.empty(0, np.int32)
    hashes = np.zeros(count, np.uint64)
    lowest, highest = levels[:count], levels[:count]
    for step in range(RUN):
        window = levels[step : step + count]
        hashes = hashes * _MULTIPLIER + window.astype(np.uint64)
        lowest, highest = np.minimum(lowest, window), np.maximum(highest, window)
    bends = np.r_[0, np.cumsum((np.diff(levels, 2) != 0) & (np.abs(np.diff(mgdl, 2)) > 0.5))]
    telling = (bends[RUN - 2 :] - bends[:count] >= least_bends) & (highest - lowest >= LEAST_LEVELS)
    distinct, first = np.unique(hashes[telling], return_index=True)
    return distinct, np.flatnonzero(telling)[first].astype(np.int32)


def _matches(
    prints: list[tuple[np.ndarray, np.ndarray]], repeated: np.ndarray
) -> dict[tuple[int, int], tuple[np.ndarray, np.ndarray]]:
    """For each pair of patients with a hash in common, the rows where those runs start."""
    if not repeated.size:
        return {}
    tables = []
    for patient, (hashes, starts) in enumerate(prints):
        place = np.minimum(np.searchsorted(repeated, hashes), repeated.size - 1)
        hit = repeated[place] == hashes
        tables.append(pd.DataFrame({"run": place[hit], "patient": patient, "start": starts[hit]}))
    holders = pd.concat(tables, ignore_index=True)
    # Pair each holder with the run's first: all pairs of a recording filed n times would be n².
    is_first = ~holders["run"].duplicated()
    joined = holders[is_first].merge(holders[~is_first], on="run")
    return {
        pair: (rows["start_x"].to_numpy(), rows["start_y"].to_numpy())
        for pair, rows in joined.groupby(["patient_x", "patient_y"])
    }


def _day(glucose: pd.DataFrame, row: int, dates_known: bool) -> str:
    time = glucose["time"].iloc[row]
    if isinstance(time, pd.Timestamp):
        return f"{time:%Y-%m-%d}"
    return Clock(dated=dates_known).day(time)
