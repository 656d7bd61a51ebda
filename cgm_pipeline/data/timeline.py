"""A patient's data in rows of equal length, in real units."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from cgm_pipeline.data.basal import basal_delivered
from cgm_pipeline.data.cadence import covered_until, merge_spans, shared_out, spans_of, sums, totals
from cgm_pipeline.data.clock import Clock, wall_clock
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.reading import BASAL_RATE, BOLUS, CARBS, LONG_ACTING
from cgm_pipeline.data.stream import Batch, Series, Stream
from cgm_pipeline.data.units import DAY, HOUR, MINUTE
from cgm_pipeline.errors import InputError

AMOUNTS = {CARBS: "carbs_g", BOLUS: "bolus_units", LONG_ACTING: "long_acting_units"}
LONGEST_WAKE = 12 * HOUR  # further than this from any sleep, it is unknown whether one slept
LONGEST_SILENCE = 30 * DAY  # a longer time without any record gets no rows


def timeline(
    readings: pd.DataFrame,
    series: Mapping[str, Series],
    streams: list[Stream],
    entries: pd.DataFrame,
    clock: Clock,
    minutes: float,
    sleep: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Make the table of `PatientData.timeline`, with `time` in µs. `sleep` adds `asleep`."""
    if not (isinstance(minutes, int | float | np.number) and 1 / 60 <= minutes <= 1440):
        raise InputError("timeline", f"minutes is {minutes!r}", "Give up to 1440 minutes")
    step, measures = round(minutes * MINUTE), {n: s for n, s in series.items() if n in MEASURES}
    recorded = [readings["time"].to_numpy(), np.sort(entries["time"].to_numpy())]
    recorded += [each.times for each in measures.values()]
    recorded += [np.sort(each.ends) - 1 for name, each in measures.items() if MEASURES[name].summed]
    starts = _starts(recorded, step, clock)
    edges = np.append(starts, starts[-1:] + step)
    # Interpolated values stand in only where the file has lost every reading behind them.
    measured = readings if readings["interpolated"].all() else readings[~readings["interpolated"]]
    glucose = Batch(measured["time"].to_numpy(), {"": measured["glucose_mgdl"].to_numpy()})
    table = {"time": starts, "glucose_mgdl": _means([glucose], edges)}
    for name, own in measures.items():
        if MEASURES[name].summed:
            table[name] = shared_out(own.times, own.ends, own.values, edges)
        elif own.whole.lengths is not None:  # a level, such as METs, holds throughout its interval
            lengths = (own.ends - own.times).astype(float)
            total, time = (
                shared_out(own.times, own.ends, v * lengths, edges) for v in (own.values, 1)
            )
            table[name] = total / time
        else:
            table[name] = _means([own.whole], edges)
        if own.absent_is_zero:
            table[name][np.isnan(table[name]) & own.was_worn(starts)] = 0
    # A column that a user mapped keeps its name, if it is no measure of the vocabulary.
    tables = [each for each in streams if not each.device.is_recorder]
    for column in dict.fromkeys(
        c for each in tables for c in each.columns if c not in each.measures
    ):
        batches = (b for each in tables if column in each.columns for b in each.batches([column]))
        table.setdefault(column, _means(batches, edges))
    for kind, column in AMOUNTS.items():
        table[column] = sums(*_of_kind(entries, kind), edges)
    table["basal_units"] = basal_delivered(*_of_kind(entries, BASAL_RATE), edges)[0]
    if sleep is not None and len(sleep):
        table["asleep"] = _asleep(sleep, starts, step)
    return pd.DataFrame(table)


def _asleep(sleep: pd.DataFrame, starts: np.ndarray, step: int) -> np.ndarray:
    """Far from any recorded sleep, the device may have missed one."""
    began, ended = sleep["time"].to_numpy(np.int64), sleep["end"].to_numpy(np.int64)

    def asleep(first: np.ndarray, last: np.ndarray) -> np.ndarray:
        return covered_until(last, began, ended) - covered_until(first, began, ended)

    is_known = asleep(starts - LONGEST_WAKE, starts + step + LONGEST_WAKE) > 0
    return np.where(is_known, asleep(starts, starts + step) / step, np.nan)


def _of_kind(entries: pd.DataFrame, kind: str) -> tuple[np.ndarray, np.ndarray]:
    own = entries[entries["kind"] == kind]
    return own["time"].to_numpy(np.int64), own["amount"].to_numpy(float)


def _starts(records: list[np.ndarray], step: int, clock: Clock) -> np.ndarray:
    """The rows start at round times on the patient's own clock."""
    spans = [span for times in records if times.size for span in spans_of(times, LONGEST_SILENCE)]
    starts = [np.empty(0, np.int64)]
    for first, last in merge_spans(spans, LONGEST_SILENCE):
        early = wall_clock(np.array([first]), clock.zone)[0] % step
        starts.append(np.arange(first - early, last + 1, step))
    return np.concatenate(starts)


def _means(batches: Iterable[Batch], edges: np.ndarray) -> np.ndarray:
    """Each batch holds one column."""
    total, count = np.zeros((2, max(edges.size - 1, 0)))
    for batch in batches:
        (values,) = batch.values.values()
        total += totals(batch.times, np.nan_to_num(values), edges)
        count += totals(batch.times, ~np.isnan(values), edges)
    return np.divide(total, count, out=np.full(total.size, np.nan), where=count > 0)
