"""Episodes of low and high glucose, by the consensus for trials (Battelino et al. 2023)."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.data.settings import checked
from cgm_pipeline.data.units import MINUTE
from cgm_pipeline.glycemia.options import EpisodeGrid, Glycemia
from cgm_pipeline.glycemia.trace import LATE, LONGEST_BRIDGE, Trace

RECOVERY = 15 * MINUTE
SLOWEST_CADENCE = 15 * MINUTE
SLACK = MINUTE // 2  # for a clock that runs a little fast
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


@dataclass(frozen=True)
class _Points:
    """Glucose in whole mg/dL. Each point lasts its `length`, and a `final` one precedes a gap."""

    times: np.ndarray
    mgdl: np.ndarray
    lengths: np.ndarray
    final: np.ndarray

    def runs(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first and last index of each unbroken run of chosen points, and its length."""
        places = np.flatnonzero(chosen)
        if not places.size:
            return places, places, places
        starts = np.flatnonzero(np.append(True, (np.diff(places) > 1) | self.final[places[:-1]]))
        last = places[np.append(starts[1:], places.size) - 1]
        return places[starts], last, np.add.reduceat(self.lengths[places], starts)


def find_episodes(glucose: pd.DataFrame, *, episode_grid: str = "readings") -> pd.DataFrame:
    """List one person's episodes of low and high glucose, in order of their start.

    An episode starts with 15 minutes beyond a limit, and ends with 15 minutes back or at a gap of
    over 45 minutes. Each kind is found on its own, so a very low episode lies within a low one.

    Parameters
    ----------
    glucose : DataFrame
        `time` and `glucose_mgdl`, as `read_glucose` returns them.
    episode_grid : "readings" or "midnight"
        By default the readings themselves are judged. "midnight" first interpolates them to a grid
        that starts at midnight, as iglu does, so a brief episode depends on the minute it began.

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
    settings = checked(Glycemia, {"episode_grid": episode_grid}, "find_episodes")
    return episodes_of(Trace.of(glucose), settings.episode_grid)


def shows_episodes(trace: Trace) -> np.ndarray:
    """The readings of a sensor that is quick enough."""
    return trace.cadences <= SLOWEST_CADENCE + SLACK


def episodes_of(trace: Trace, grid: EpisodeGrid = "readings") -> pd.DataFrame:
    # In whole mg/dL, like the ranges: 10.0 mmol/L is 180.16 mg/dL, and is not high.
    whole = replace(trace, mgdl=trace.mgdl.round())
    points = _from_midnight(whole) if grid == "midnight" else _at_readings(whole)
    found = [_of_kind(trace, points, kind) for kind in KINDS.values()]
    start, end, extreme, recovered = map(np.concatenate, zip(*found, strict=True))
    table = pd.DataFrame(
        {
            "kind": np.repeat(list(KINDS), [starts.size for starts, *_ in found]),
            "start": trace.datetimes(start),
            "end": trace.datetimes(end),
            "duration_min": (end - start + MINUTE // 2) // MINUTE,
            "extreme_mgdl": extreme,
            "ended_by": np.where(recovered, "recovery", "gap"),
        }
    )
    if trace.cadence > SLOWEST_CADENCE:
        return table.iloc[:0]
    return table.sort_values("start", kind="stable", ignore_index=True)


def _from_midnight(trace: Trace) -> _Points:
    grid = trace.grid
    final = np.diff(grid.times, append=np.inf) > grid.step
    return _Points(grid.times, grid.mgdl, np.full(grid.times.size, grid.step), final)


def _at_readings(trace: Trace) -> _Points:
    """The readings, and a point on the line between them for each one that was lost."""
    steps, quick = np.append(np.diff(trace.times), 0), shows_episodes(trace)
    final = (steps > LONGEST_BRIDGE + SLACK) | ~np.append(quick[1:], False)
    bridged = ~final & (steps > LATE * trace.cadences)
    counts = np.where(bridged, np.rint(steps / trace.cadences), 1).astype(int) * quick
    reading = np.repeat(np.arange(counts.size), counts)
    share = (np.arange(reading.size) - (counts.cumsum() - counts)[reading]) / counts[reading]
    changes = np.append(np.diff(trace.mgdl), 0)
    return _Points(
        trace.times[reading] + (share * steps[reading]).astype(np.int64),
        (trace.mgdl[reading] + share * changes[reading]).round(6),
        np.rint(trace.weights[reading] * MINUTE).astype(np.int64),
        final[reading],
    )


def _of_kind(trace: Trace, points: _Points, kind: Kind) -> tuple[np.ndarray, ...]:
    """Each episode's start, end and extreme reading, and whether its recovery was seen."""
    first, _, length = points.runs(kind.side * (points.mgdl - kind.limit) > 0)
    onsets = first[length >= kind.onset_min * MINUTE - SLACK]

    # An episode runs on through returns too short to be a recovery, but never through a gap.
    back = kind.side * (points.mgdl - kind.recovered) <= 0
    first, last, length = points.runs(back)
    is_recovery = np.zeros(back.size + 1, bool)
    is_recovery[first[length >= RECOVERY - SLACK]] = True
    closes = points.final.copy()
    closes[first[is_recovery[first] | points.final[last]] - 1] = True
    ends = np.flatnonzero(closes & ~back)
    spells, first_onset = np.unique(ends.searchsorted(onsets), return_index=True)
    start, final = points.times[onsets[first_onset]], ends[spells]
    at_gap, following = points.final[final], np.minimum(final + 1, back.size - 1)
    end = np.where(at_gap, points.times[final] + points.lengths[final], points.times[following])

    # Interpolation blunts a peak, so the extreme comes from the readings themselves.
    since = trace.times.searchsorted(start, "right") - 1
    until = trace.times.searchsorted(points.times[final]) + 1
    furthest = np.min if kind.side == BELOW else np.max
    extreme = np.array([furthest(trace.mgdl[a:b]) for a, b in zip(since, until, strict=True)])
    return start, end, extreme, ~at_gap & is_recovery[final + 1]
