"""Episodes of low and high glucose, by the consensus for trials (Battelino et al. 2023)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.glycemia.trace import Grid, Trace, stretches
from cgm_pipeline.units import MINUTE

RECOVERY = 15 * MINUTE
SLOWEST_CADENCE = 15 * MINUTE
BELOW, ABOVE = -1, 1


@dataclass(frozen=True)
class Kind:
    """Starts with `onset_min` beyond `limit`, and ends with 15 minutes back within `recovered`."""

    side: int
    limit: int
    onset_min: int
    recovered: int


KINDS = {
    "low": Kind(BELOW, 70, 15, 70),
    "very_low": Kind(BELOW, 54, 15, 54),
    "extended_low": Kind(BELOW, 70, 121, 70),  # more than two hours
    "high": Kind(ABOVE, 180, 15, 180),
    "very_high": Kind(ABOVE, 250, 15, 250),
    "extended_high": Kind(ABOVE, 250, 120, 180),
}


def find_episodes(glucose: pd.DataFrame) -> pd.DataFrame:
    """List one person's episodes of low and high glucose, in order of their start.

    An episode starts with 15 minutes beyond a limit, and ends with 15 minutes back or at a gap of
    over 45 minutes. Each kind is found on its own, so a very low episode lies within a low one.

    Parameters
    ----------
    glucose : DataFrame
        `time` and `glucose_mgdl`, as `read_glucose` returns them.

    Returns
    -------
    DataFrame
        `kind` (low, very_low, extended_low, high, very_high or extended_high), `start`, `end`,
        `duration_min`, `extreme_mgdl`, and `ended_by` (recovery or gap). It has no rows for
        readings more than 15 minutes apart, which cannot show an episode.

    Examples
    --------
    >>> time = pd.date_range("2024-03-01 02:00", periods=8, freq="5min")
    >>> glucose = pd.DataFrame({"time": time, "glucose_mgdl": [80, 65, 60, 66, 75, 80, 85, 90]})
    >>> find_episodes(glucose)[["kind", "duration_min", "extreme_mgdl"]]
      kind  duration_min  extreme_mgdl
    0  low            15          60.0
    """
    return episodes_of(Trace.of(glucose))


def episodes_of(trace: Trace) -> pd.DataFrame:
    # In whole mg/dL, like the ranges: 10.0 mmol/L is 180.16 mg/dL, and is not high.
    grid = replace(trace, mgdl=trace.mgdl.round()).grid
    found = [_of_kind(trace, grid, kind) for kind in KINDS.values()]
    start, end, extreme, recovered = map(np.concatenate, zip(*found, strict=True))
    table = pd.DataFrame(
        {
            "kind": np.repeat(list(KINDS), [starts.size for starts, *_ in found]),
            "start": trace.datetimes(start),
            "end": trace.datetimes(end),
            "duration_min": (end - start) // MINUTE,
            "extreme_mgdl": extreme,
            "ended_by": np.where(recovered, "recovery", "gap"),
        }
    )
    if trace.cadence > SLOWEST_CADENCE:
        return table.iloc[:0]
    return table.sort_values("start", kind="stable", ignore_index=True)


def _of_kind(trace: Trace, grid: Grid, kind: Kind) -> tuple[np.ndarray, ...]:
    """Each episode's start, end and extreme reading, and whether its recovery was seen."""
    step, recovery_points = grid.step, -(-RECOVERY // grid.step)
    beyond = grid.times[kind.side * (grid.mgdl - kind.limit) > 0]
    first, last = stretches(beyond, step)
    onsets = beyond[first][beyond[last] - beyond[first] + step >= kind.onset_min * MINUTE]

    # A spell runs on through returns too short to be a recovery, but never through a gap.
    unrecovered = np.flatnonzero(kind.side * (grid.mgdl - kind.recovered) > 0)
    gaps_before = np.cumsum(np.diff(grid.times, prepend=grid.times[:1]) > step)
    position = unrecovered + gaps_before[unrecovered] * recovery_points
    spell_ends = unrecovered[stretches(position, recovery_points)[1]]
    spells, first_onset = np.unique(grid.times[spell_ends].searchsorted(onsets), return_index=True)
    start, final = onsets[first_onset], grid.times[spell_ends[spells]]

    # Interpolation blunts a peak, so the extreme comes from the readings themselves.
    since = trace.times.searchsorted(start, "right") - 1
    until = trace.times.searchsorted(final) + 1
    furthest = np.min if kind.side == BELOW else np.max
    extreme = np.array([furthest(trace.mgdl[a:b]) for a, b in zip(since, until, strict=True)])
    points_after = grid.times.searchsorted(final + recovery_points * step, "right") - 1
    return start, final + step, extreme, points_after - spell_ends[spells] == recovery_points
