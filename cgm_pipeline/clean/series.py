"""One series for each measure, from however many files and devices recorded it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from cgm_pipeline.data.cadence import LONGEST_STEP, cadence, spans_of
from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.selection import QUALITY_SERIES
from cgm_pipeline.data.stream import Batch, Series, Stream
from cgm_pipeline.data.units import DAY, HOUR


def pieces_of(stream: Stream, batches: Iterable[Batch]) -> list[Series]:
    """Return what one file adds to each series."""
    parts: dict[str, list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)
    for batch in batches:
        for column, name in stream.series_columns.items():
            values = batch.values[column]
            values = MEASURES[name].plausible_only(values) if name in MEASURES else values
            if (valued := ~np.isnan(values)).any():
                rows = slice(None) if valued.all() else valued
                parts[column].append((batch.times[rows], values[rows]))
    return [
        Series.of_samples(stream.series_columns[c], stream.kind, stream.files, *_in_order(found))
        for c, found in parts.items()
    ]


def join(
    pieces: Iterable[Series], glucose_times: np.ndarray, kinds: Mapping[str, str]
) -> tuple[dict[str, Series], list[Series]]:
    """Return one series for each name, in the vocabulary's order, and those passed over.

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


def _in_order(parts: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    parts = sorted((part for part in parts if part[0].size), key=lambda part: part[0][0])
    times, values = map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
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
        kept.append((times, piece.values) if new.all() else (times[new], piece.values[new]))
        spans = np.vstack([spans, spans_of(times, DAY)])
    files = dict.fromkeys(file for piece in pieces for file in piece.files)
    return Series.of_samples(pieces[0].name, pieces[0].kind, files, *_in_order(kept))
