"""One series for each measure, from however many files and devices recorded it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from cgm_pipeline.data.cadence import LONGEST_STEP, cadence, covered_until, spans_of
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.selection import QUALITY_SERIES
from cgm_pipeline.data.stream import Batch, Series, Stream, joined
from cgm_pipeline.data.units import DAY, HOUR, MINUTE

# Devices differ in their units for the other measures, so those are never mixed.
ON_ONE_SCALE = ("steps", "energy", "heart_rate")


def pieces_of(stream: Stream, batches: Iterable[Batch]) -> list[Series]:
    """Return what one file adds to each series."""
    parts: dict[str, list[Batch]] = defaultdict(list)
    off: list[list[int]] | None = None
    for batch in batches:
        if batch.off is not None:
            off = [*(off or []), *_flagged(batch.times, batch.off)]
        for column, name in stream.series_columns.items():
            values = batch.values[column]
            values = MEASURES[name].plausible_only(values) if name in MEASURES else values
            if (valued := ~np.isnan(values)).any():
                own = Batch(batch.times, {name: values}, lengths=batch.lengths, waits=batch.waits)
                parts[column].append(own if valued.all() else own.rows(valued))
    return [_series(found, stream.kind, stream.files, off) for found in parts.values()]


def _flagged(times: np.ndarray, is_off: np.ndarray) -> list[list[int]]:
    edges = np.flatnonzero(np.diff(np.r_[False, is_off, False])).reshape(-1, 2)
    ends = times[edges[:, 1] - 1] + (cadence(times) or MINUTE)
    ends = np.minimum(ends, np.r_[times, ends.max(initial=0)][edges[:, 1]])
    return list(np.column_stack([times[edges[:, 0]], ends]).tolist())


def join(
    pieces: Iterable[Series], glucose_times: np.ndarray, kinds: Mapping[str, str]
) -> tuple[dict[str, Series], list[Series]]:
    """Return one series for each name, in the vocabulary's order, and those passed over.

    `kinds` names the device to take for a measure; otherwise it is the one that covers most of the
    glucose readings, and then the finer. Other files add the days that it lacks, if they can.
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
        is_rated = any(each.kind == ranked[0].kind for each in rivals.get(QUALITY_SERIES, []))
        may_join = name in ON_ONE_SCALE and ranked[0].kind != kinds.get(name)
        for other in ranked[1:]:
            new = _is_new(other, np.array(spans_of(chosen[name].times, DAY)), chosen[name].step)
            is_apart = new.any() if name == "steps" else new.mean() > 0.9 and not is_rated
            if may_join and is_apart:
                chosen[name] = _together([chosen[name], other.holding(other.whole.rows(new))])
            else:
                passed_over.append(other)
    rated = {series.kind: series for series in rivals.get(QUALITY_SERIES, [])}
    if kind := next((series.kind for series in chosen.values() if series.kind in rated), None):
        chosen[QUALITY_SERIES] = rated[kind]
    return chosen, passed_over


def _series(
    parts: list[Batch], kind: str, files: Iterable[str], off: list[list[int]] | None
) -> Series:
    batch = joined(sorted(parts, key=lambda part: part.times[0]))
    ((name, values),) = batch.values.items()
    if not (batch.times[1:] > batch.times[:-1]).all():
        _, first, position = np.unique(batch.times, return_index=True, return_inverse=True)
        batch, values = batch.rows(first), np.bincount(position, values) / np.bincount(position)
    extras = {extra: getattr(batch, extra) for extra in batch.extras}
    return replace(Series.of_samples(name, kind, files, batch.times, values, **extras), off=off)


def _together(pieces: list[Series]) -> Series:
    """Join pieces that do not overlap. Amounts keep their own intervals, if those differ."""
    parts = [piece.whole for piece in pieces if piece.times.size]
    differ = len({piece.kind for piece in pieces}) > 1 and MEASURES[pieces[0].name].summed
    if differ or any(part.waits is not None for part in parts):
        parts = []
        for piece in (piece for piece in pieces if piece.times.size):
            lengths = piece.ends - piece.times
            waits = lengths if piece.whole.waits is None else piece.whole.waits
            parts.append(replace(piece.whole, lengths=lengths, waits=waits))
    flagged = [piece.off for piece in pieces if piece.off is not None]
    off = sorted(span for spans in flagged for span in spans) if flagged else None
    files = dict.fromkeys(file for piece in pieces for file in piece.files)
    return _series(parts, pieces[0].kind, files, off)


def _is_new(piece: Series, spans: np.ndarray, step: int) -> np.ndarray:
    """Say which samples lie outside these [first, last] times of samples that last `step`."""
    is_amount = piece.name in MEASURES and MEASURES[piece.name].summed
    ends = piece.ends if is_amount else piece.times + 1
    starts, stops = spans[:, 0], spans[:, 1] + (min(step, HOUR) * is_amount or 1)
    return covered_until(ends, starts, stops) == covered_until(piece.times, starts, stops)


def _one_device(pieces: list[Series]) -> Series:
    """Where files overlap, the finer or longer one counts alone: steps are never counted twice."""
    if len(pieces) == 1:
        return pieces[0]
    spans, kept = np.empty((0, 2), np.int64), []
    for piece in sorted(pieces, key=lambda piece: (piece.step or DAY, -piece.times.size)):
        near = spans[(spans[:, 0] <= piece.times[-1] + HOUR) & (spans[:, 1] >= piece.times[0])]
        is_whole = not near.size or (new := _is_new(piece, near, 0)).all()
        kept.append(piece if is_whole else piece.holding(piece.whole.rows(new)))
        spans = np.vstack([spans, spans_of(piece.times, DAY)])
    files = dict.fromkeys(file for piece in pieces for file in piece.files)
    return replace(_together(kept), files=tuple(files))
