"""Sleep and workouts: put on the timeline, with each counted once."""

from bisect import bisect, insort

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME, Clock, localise
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.patient import SLEEP_MINUTES
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.formats.raw.periods import ASLEEP, AWAKE, DEEP, IN_BED, LIGHT, REM

LONGEST_BREAK = HOUR  # stages that lie further apart than this belong to two sleeps
SHORTEST_MAIN = 3 * HOUR
SAME_DAY = 14 * HOUR  # between the middles of two sleeps
OLDER_VERSION, OTHER_DEVICE = "an earlier version of another record", "recorded elsewhere too"
# Where stages of one device overlap, the later one in this list counts.
_STAGES = [IN_BED, ASLEEP, LIGHT, DEEP, REM, AWAKE]


def placed_periods(rows: pd.DataFrame, clock: Clock, offset: int, notes: Notes) -> pd.DataFrame:
    """Move `time` and `end` from the file's clock onto the timeline, and drop what cannot be."""
    timed = (rows["time"] != NO_TIME) & (rows["end"] != NO_TIME)
    notes.drop("unreadable timestamp", (~timed).sum())
    rows = rows[timed]
    rows = rows.assign(**{c: _placed(rows[c].to_numpy() + offset, clock) for c in ("time", "end")})
    possible = (rows["end"] - rows["time"]).between(1, DAY)
    notes.drop("it lasts no time, or more than a day", (~possible).sum())
    return rows[possible]


def _placed(times: np.ndarray, clock: Clock) -> np.ndarray:
    """A night is worth more than an hour's doubt, so no change of the clock drops one."""
    if clock.utc or not clock.zone:
        return times
    placed = localise(times, clock.zone, True)
    return np.where(
        placed == NO_TIME, localise(times - 2 * HOUR, clock.zone, True) + 2 * HOUR, placed
    )


def whole_sleeps(rows: pd.DataFrame) -> pd.DataFrame:
    """Join each device's stages into sleeps. Rows that are whole sleeps stay as they are."""
    is_stage = rows["label"] != ""
    sleeps = []
    for device, own in rows[is_stage].sort_values("time").groupby("device", sort=False):
        starts, ends = own["time"].to_numpy(), own["end"].to_numpy()
        stages = pd.Index(_STAGES).get_indexer(own["label"]).clip(min=0)
        breaks = np.flatnonzero(starts[1:] - np.maximum.accumulate(ends)[:-1] > LONGEST_BREAK) + 1
        for part in np.split(np.arange(starts.size), breaks):
            if sleep := _one_sleep(starts[part], ends[part], stages[part]):
                sleeps.append(sleep | {"device": device, "file": own["file"].iloc[part[-1]]})
    whole = pd.concat([rows[~is_stage], *([pd.DataFrame(sleeps)] if sleeps else [])])
    whole = whole.reindex(columns=["time", "end", "device", "file", *SLEEP_MINUTES])
    minutes = whole[list(SLEEP_MINUTES)].astype(float)
    # A change of the clock can make a night an hour shorter than its minutes.
    most = (whole["end"] - whole["time"] + HOUR) / MINUTE
    minutes = minutes.where(minutes.ge(0) & minutes.le(most, axis=0))
    stages = minutes[["light_min", "deep_min", "rem_min"]]
    is_staged = stages.sum(axis=1) > 0  # devices write zeros for a sleep that they did not stage
    minutes[stages.columns] = stages.where(is_staged, axis=0)
    minutes["asleep_min"] = minutes["asleep_min"].fillna(stages.sum(axis=1).where(is_staged))
    return whole.assign(**minutes).reset_index(drop=True)


def _one_sleep(starts: np.ndarray, ends: np.ndarray, stages: np.ndarray) -> dict[str, float]:
    """A sleep lasts from falling asleep until waking. If neither is known, time in bed serves."""
    edges = np.unique(np.r_[starts, ends])
    stage_of = np.full(edges.size - 1, -1)
    for stage in np.unique(stages):
        begun, over = (
            np.searchsorted(np.sort(times[stages == stage]), edges[:-1], "right")
            for times in (starts, ends)
        )
        stage_of[begun > over] = stage
    names = np.array([*_STAGES, ""])[stage_of]
    (asleep,) = np.nonzero(np.isin(names, [ASLEEP, LIGHT, DEEP, REM]))
    if not asleep.size:
        return {} if AWAKE in names else {"time": edges[0], "end": edges[-1]}
    within = slice(asleep[0], asleep[-1] + 1)
    lengths = np.diff(edges) / MINUTE
    minutes = {f"{s}_min": lengths[within][names[within] == s].sum() for s in _STAGES[2:]}
    span = {"time": edges[asleep[0]], "end": edges[asleep[-1] + 1]}
    return span | minutes | {"asleep_min": lengths[asleep].sum()}


def sleep_table(sleeps: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Return each sleep once, and why each other row was dropped. Both keep the rows' index.

    Of one device's versions the last counts. Of several devices the one that recorded longest
    counts, where an hour with stages is worth two of which only the bedtime is known.
    """
    older = pd.Series(False, sleeps.index)
    for _, own in sleeps.groupby("device"):
        older[own.index] = ~_apart(own, np.arange(len(own)))
    latest = sleeps[~older]
    detail = 2 + latest["asleep_min"].notna().astype(int) + latest["light_min"].notna()
    chosen = _apart(latest, ((latest["end"] - latest["time"]) * detail).to_numpy())
    why = pd.Series(np.where(older, OLDER_VERSION, OTHER_DEVICE), sleeps.index)
    kept = latest[chosen].sort_values("time")
    kept = kept.assign(is_main=_are_main(kept["time"].to_numpy(), kept["end"].to_numpy()))
    return kept, why.drop(kept.index)


def workout_table(workouts: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """Return each workout once, and why each other row was dropped. The longer record counts."""
    chosen = _apart(workouts, (workouts["end"] - workouts["time"]).to_numpy(), slack=MINUTE)
    kept = workouts[chosen].sort_values("time").rename(columns={"label": "kind"})
    return kept, pd.Series(OTHER_DEVICE, workouts.index[~chosen])


def _apart(rows: pd.DataFrame, merit: np.ndarray, slack: int = 0) -> np.ndarray:
    """Choose the best row, then the best that overlaps none of those chosen, and so on."""
    spans = list(zip(rows["time"].tolist(), rows["end"].tolist(), strict=True))
    chosen = np.zeros(len(spans), bool)
    taken: list[tuple[int, int]] = []
    for row in np.argsort(-merit, kind="stable"):
        (start, end), at = spans[row], bisect(taken, spans[row])
        allowed = min(slack, (end - start) // 2)
        if all(min(end, b) - max(start, a) <= allowed for a, b in taken[max(at - 1, 0) : at + 1]):
            insort(taken, spans[row])
            chosen[row] = True
    return chosen


def _are_main(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """A day is measured from each sleep and not by the clock, so that night workers have theirs."""
    lengths, middles = ends - starts, starts + (ends - starts) // 2
    is_main = np.zeros(starts.size, bool)
    for row in np.argsort(-lengths, kind="stable"):
        first, stop = np.searchsorted(middles, middles[row] + np.array([-SAME_DAY, SAME_DAY]))
        is_main[row] = lengths[row] >= SHORTEST_MAIN and not is_main[first:stop].any()
    return is_main
