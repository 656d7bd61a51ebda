"""One series for each measure, from however many files and devices recorded it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cgm_pipeline.data.cadence import cadence, steps_between
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.stream import Batch, Recording
from cgm_pipeline.data.units import DAY, HOUR, MINUTE

QUALITY_SERIES = "quality"  # a device's own rating of its samples
LONGEST_STEP = 20 * MINUTE  # a longer one is a gap, unless most are


@dataclass(frozen=True, eq=False)
class Series:
    """Times (µs) rise strictly, and every sample has a value."""

    name: str
    kind: str  # of the recordings that it came from
    files: list[str]
    times: np.ndarray
    values: np.ndarray

    @cached_property
    def absent_is_zero(self) -> bool:
        """A device that writes its zeros means no value by its silence."""
        measure = MEASURES.get(self.name)
        return bool(measure and measure.absent_is_zero and np.mean(self.values == 0) < 0.02)

    @cached_property
    def step(self) -> int:
        if not self.absent_is_zero or self.times.size < 2:
            return usual_step(self.times)
        # Only records that follow each other show how long one lasts.
        return int(np.quantile(np.diff(self.times), 0.25, method="lower"))

    def was_worn(self, times: np.ndarray) -> np.ndarray:
        """Whether silence at these times is a zero. A day without a record is a day off."""
        before = self.times[(np.searchsorted(self.times, times) - 1).clip(min=0)]
        return (times - before <= DAY) & (times >= self.times[0] - 12 * HOUR)

    def covers(self, times: np.ndarray) -> np.ndarray:
        """Whether the measure has a value shortly before each time."""
        if self.absent_is_zero:
            return self.was_worn(times)
        reach = max(5 * self.step // 4, 5 * MINUTE)
        return np.searchsorted(self.times, times) > np.searchsorted(self.times, times - reach)

    def as_table(self) -> pd.DataFrame:
        return pd.DataFrame({"time": self.times, "value": self.values})


def usual_step(times: np.ndarray) -> int:
    """The step between samples at a typical moment. Bursts in workouts do not shorten it."""
    steps = steps_between(times)
    short = steps[steps <= LONGEST_STEP]
    if 2 * short.size <= steps.size:
        return cadence(times)
    lengths, counts = np.unique(short, return_counts=True)
    spent = np.cumsum(lengths * counts)
    return int(lengths[np.searchsorted(spent, spent[-1] / 2)])


def burst_step(kind: str, period: int, batches: Iterable[Batch]) -> int:
    """The usual step of a mapped table whose most frequent one is that of short bursts, else 0.

    Recorders sample evenly, and their streams are too long to look through.
    """
    if not kind.startswith("table"):
        return 0
    step = usual_step(np.concatenate([batch.times for batch in batches]))
    return step if step > 2 * period else 0


def holds_measures(recording: Recording) -> bool:
    """Whether its columns go by the vocabulary's names, and not a device's or a mapping's."""
    named = any(column == name for column, name in recording.measures.items())
    return named and not recording.default_features


def series_columns(recording: Recording) -> dict[str, str]:
    """By column, the series that it belongs to."""
    columns = dict(recording.measures)
    if recording.quality and holds_measures(recording):
        columns[recording.quality.column] = QUALITY_SERIES
    return columns


def pieces_of(recording: Recording, batches: Iterable[Batch]) -> list[Series]:
    """What one file adds to each series."""
    columns = series_columns(recording)
    parts: dict[str, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)
    for batch in batches:
        for column, name in columns.items():
            values = batch.values[column]
            values = MEASURES[name].plausible_only(values) if name in MEASURES else values
            if (valued := ~np.isnan(values)).any():
                parts[column].append((batch.times[valued], values[valued]))
    pieces = []
    for column, found in parts.items():
        times, values = _in_order(*map(np.concatenate, zip(*found, strict=True)))
        pieces.append(
            Series(columns[column], recording.kind, [str(recording.source)], times, values)
        )
    return pieces


def join(
    pieces: Iterable[Series], glucose_times: np.ndarray, kinds: Mapping[str, str]
) -> tuple[dict[str, Series], list[Series]]:
    """One series for each name, in the vocabulary's order, and those that were passed over.

    Devices differ in their units, so two are never mixed. `kinds` names the one to take for a
    measure; otherwise it is the one that covers most of the glucose readings, and then the finer.
    """
    groups: dict[tuple[str, str, bool], list[Series]] = defaultdict(list)
    for piece in pieces:
        is_summary = piece.times.size > 2 and cadence(piece.times) >= HOUR
        groups[piece.name, piece.kind, is_summary].append(piece)
    rivals: dict[str, list[Series]] = defaultdict(list)
    for (name, *_), group in groups.items():
        rivals[name].append(_one_device(group))

    def merit(series: Series) -> tuple[bool, bool, bool, float, int]:
        share = series.covers(glucose_times).mean() if glucose_times.size else 1
        is_named = series.kind == kinds.get(series.name)
        return is_named, share > 0, series.step <= LONGEST_STEP, round(share, 1), -series.step

    chosen, passed_over = {}, []
    for name in (name for name in MEASURES if name in rivals):
        ranked = sorted(rivals[name], key=merit, reverse=True) if rivals[name][1:] else rivals[name]
        chosen[name] = ranked[0]
        passed_over += ranked[1:]
    rated = {series.kind: series for series in rivals.get(QUALITY_SERIES, [])}
    if kind := next((series.kind for series in chosen.values() if series.kind in rated), None):
        chosen[QUALITY_SERIES] = rated[kind]
    return chosen, passed_over


def _in_order(times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if (times[1:] > times[:-1]).all():
        return times, values
    distinct, position, counts = np.unique(times, return_inverse=True, return_counts=True)
    return distinct, np.bincount(position, values) / counts


def _one_device(pieces: list[Series]) -> Series:
    """Where files overlap, the finer or longer one counts alone: steps are never counted twice."""
    if len(pieces) == 1:
        return pieces[0]
    spans, kept = np.empty((0, 2), np.int64), []
    for piece in sorted(pieces, key=lambda piece: (piece.step or DAY, -piece.times.size)):
        times, new = piece.times, np.ones(piece.times.size, dtype=bool)
        for start, stop in spans[(spans[:, 0] <= times[-1]) & (spans[:, 1] >= times[0])]:
            new &= (times < start) | (times > stop)
        kept.append((times[new], piece.values[new]))
        (breaks,) = np.nonzero(np.diff(times) > DAY)
        own = np.column_stack([times[np.r_[0, breaks + 1]], times[np.r_[breaks, -1]]])
        spans = np.vstack([spans, own])
    times, values = _in_order(*map(np.concatenate, zip(*kept, strict=True)))
    files = list(dict.fromkeys(file for piece in pieces for file in piece.files))
    return Series(pieces[0].name, pieces[0].kind, files, times, values)
