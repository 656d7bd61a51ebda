"""Warn of lows, and count the lows caught against the false alarms raised.

A method gives each reading a score in mg/dL, and warns when that is at or under its threshold. An
event is a low episode. It is caught by a warning in the 30 minutes before its first low reading;
other warnings are false, once per 30 minutes. Times are in µs and in order.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from cgm_pipeline.data.units import DAY, MINUTE
from cgm_pipeline.glycemia.episodes import KINDS, RECOVERY, episodes_of
from cgm_pipeline.glycemia.trace import Trace

LOW_BELOW = KINDS["low"].limit
NOTICE_MIN, EARLY_MIN, TREND_MIN = 30, 15, 15
FORECAST_WEIGHT = 2 / 3
JITTER = MINUTE // 2  # of a sensor's stamps: six readings earlier is 30 minutes, give or take
LONGEST_WATCHED_STEP = 20 * MINUTE
CURVE_RATES = (0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0)  # false alarms a day


@dataclass(frozen=True)
class LowWarning:
    """Warn when the `forecast_score` for this horizon is at or under the threshold."""

    horizon_min: int
    threshold_mgdl: float


@dataclass(frozen=True)
class Watch:
    """One person's period, reduced to the readings at which a warning counts."""

    counts: np.ndarray  # for each of all the readings, whether it is one of those
    times: np.ndarray
    score: np.ndarray
    before_low: np.ndarray  # whether a warning at that reading catches an event
    onsets: np.ndarray  # the time of each event's first low reading
    days: float  # without the gaps

    @classmethod
    def of(cls, times: np.ndarray, mgdl: np.ndarray, forecast_mgdl: np.ndarray) -> Self:
        return cls.scored(times, mgdl, forecast_score(mgdl, forecast_mgdl))

    @classmethod
    def scored(cls, times: np.ndarray, mgdl: np.ndarray, score: np.ndarray, since: int = 0) -> Self:
        """Readings before the index `since` only tell whether an episode is running."""
        counts, onsets = _episodes(times, mgdl)
        counts[:since] = False
        watched, onsets = times[counts], onsets[np.isin(onsets, times[since:])]
        in_notice = onsets.searchsorted(watched + NOTICE_MIN * MINUTE + JITTER, "right")
        steps = np.diff(times[since:])
        days = steps[steps <= LONGEST_WATCHED_STEP].sum() / DAY
        before_low = in_notice > onsets.searchsorted(watched)
        return cls(counts, watched, score[counts], before_low, onsets, days)

    def rescored(self, score: np.ndarray) -> Self:
        return replace(self, score=score[self.counts])

    def false_alarms(self, threshold_mgdl: float) -> int:
        times = self.times[(self.score <= threshold_mgdl) & ~self.before_low]
        next_counted = times.searchsorted(times + NOTICE_MIN * MINUTE - JITTER).tolist()
        count = at = 0
        while at < len(times):
            count, at = count + 1, next_counted[at]
        return count

    def leads_min(self, threshold_mgdl: float) -> np.ndarray:
        """For each event caught, how long before it the first warning came."""
        times = np.append(self.times[self.score <= threshold_mgdl], np.iinfo(np.int64).max)
        first = times[times.searchsorted(self.onsets - NOTICE_MIN * MINUTE - JITTER)]
        caught = first < self.onsets
        return np.round((self.onsets[caught] - first[caught]) / MINUTE)


def warning_horizon(horizons_min: Sequence[int]) -> int | None:
    """The forecast to warn from, if there is any."""
    forecasts = sorted(horizon for horizon in horizons_min if horizon)
    return min(forecasts, key=lambda horizon: abs(horizon - NOTICE_MIN), default=None)


def warns(
    times: np.ndarray, mgdl: np.ndarray, forecast_mgdl: np.ndarray, threshold_mgdl: float
) -> np.ndarray:
    """At each reading, from that reading and earlier ones."""
    return _episodes(times, mgdl)[0] & (forecast_score(mgdl, forecast_mgdl) <= threshold_mgdl)


def can_warn(times: np.ndarray, mgdl: np.ndarray) -> np.ndarray:
    """Whether glucose is not low, and no episode has ended within the last 15 minutes."""
    low = mgdl.round() < LOW_BELOW
    begins = low & ~np.r_[False, low[:-1] & (np.diff(times) <= LONGEST_WATCHED_STEP)]
    began = np.maximum.accumulate(np.where(begins, times, times[0]))
    # Three readings of a 5-minute sensor span ten minutes, and make an episode.
    in_episode = low & (times - began >= 10 * MINUTE - JITTER)
    last = np.maximum.accumulate(np.where(in_episode, times, times[0] - DAY))
    return ~low & (times - last >= RECOVERY - JITTER)


def set_threshold(people: Sequence[Watch], false_alarms_per_day: float) -> float:
    """The highest score at which the people together keep to that rate."""
    scores = np.unique(np.concatenate([watch.score for watch in people]))
    allowed = false_alarms_per_day * sum(watch.days for watch in people)
    within = bisect_right(
        scores, allowed, key=lambda score: sum(watch.false_alarms(score) for watch in people)
    )
    if not within:
        return float(scores.min(initial=LOW_BELOW) - 1)
    return float(scores[within - 1])


def forecast_score(mgdl: np.ndarray, forecast_mgdl: np.ndarray) -> np.ndarray:
    """Part of the way to the forecast: a low may begin at any time before the horizon."""
    return mgdl + FORECAST_WEIGHT * (forecast_mgdl - mgdl)


def trend_score(times: np.ndarray, mgdl: np.ndarray) -> np.ndarray:
    """Where the last 15 minutes' slope leads in 15 more; after a gap, the reading itself."""
    # The earliest reading within 17 minutes, as a 15-minute sensor is often a minute late.
    earlier = times.searchsorted(times - (TREND_MIN + 2) * MINUTE)
    minutes = (times - times[earlier]) / MINUTE
    slope = (mgdl - mgdl[earlier]) / np.maximum(minutes, 1)
    return mgdl + TREND_MIN * slope


def judge_warnings(
    times: np.ndarray,
    mgdl: np.ndarray,
    forecast_mgdl: np.ndarray,
    test_from: int,
    false_alarms_per_day: float,
) -> pd.DataFrame:
    """Set thresholds on the readings before `test_from`, and count on the rest.

    There is a row for each method and each `aimed_per_day`, of which one is `chosen`.
    """
    scores = {
        "default": forecast_score(mgdl, forecast_mgdl),
        "trend": trend_score(times, mgdl),
        "current": mgdl,
    }
    since = int(times.searchsorted(test_from))
    training = Watch.scored(times[:since], mgdl[:since], mgdl[:since])
    test = Watch.scored(times, mgdl, mgdl, since)
    rows = []
    for method, score in scores.items():
        training, test = training.rescored(score[:since]), test.rescored(score)
        for rate in sorted({*CURVE_RATES, false_alarms_per_day}):
            threshold = set_threshold([training], rate)
            leads = test.leads_min(threshold)
            rows.append(
                {
                    "method": method,
                    "events": len(test.onsets),
                    "caught": len(leads),
                    "caught_15_min": int((leads >= EARLY_MIN).sum()),
                    "false_alarms": test.false_alarms(threshold),
                    "days": test.days,
                    "median_lead_min": np.median(leads) if len(leads) else np.nan,
                    "threshold_mgdl": threshold,
                    "aimed_per_day": rate,
                    "chosen": rate == false_alarms_per_day,
                }
            )
    return pd.DataFrame(rows)


def chosen_rows(lows: pd.DataFrame) -> pd.DataFrame:
    """The rows of low_warnings.csv, from those of `judge_warnings`."""
    return lows[lows["chosen"]] if len(lows) else lows


def _episodes(times: np.ndarray, mgdl: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether a warning counts at each reading, and the time of each event's first low reading."""
    low = mgdl.round() < LOW_BELOW
    if len(times) < 2 or not low.any():
        return ~low, times[:0]
    trace = Trace.from_arrays(times, mgdl)
    episodes = episodes_of(trace).query("kind == 'low'")
    start, end = (pd.DatetimeIndex(episodes[edge]).asi8 for edge in ("start", "end"))
    # An episode runs until its recovery has been seen, so later readings change nothing here.
    seen_to_end = end + RECOVERY - trace.cadence
    running = start.searchsorted(times, "right") > seen_to_end.searchsorted(times, "right")
    # The start is interpolated: the first low reading is the one before it or the one after.
    before = times.searchsorted(start, "right") - 1
    return ~low & ~running, times[np.where(low[before], before, before + 1)]
