"""The features of each slot, from the samples of that slot alone."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cgm_pipeline.data.selection import BEAT_COLUMNS
from cgm_pipeline.ecg.beats import detect
from cgm_pipeline.ecg.rhythm import (
    MIN_INTERVALS,
    UNMEASURED,
    Intervals,
    Rhythm,
    judge_intervals,
    measure_rhythm,
)
from cgm_pipeline.ecg.shapes import REACH_S, Beats, sort_beats
from cgm_pipeline.ecg.trace import MIN_RATE_HZ, Waveform, as_signal, clean
from cgm_pipeline.ecg.waves import MedianBeat, Waves, measure_waves, median_beat
from cgm_pipeline.errors import InputError

MIN_SLOT_S = 5
GROUP_SAMPLES = 300_000


@dataclass(frozen=True)
class Excerpt:
    """A slot's evenly spaced samples. If they cover only part of it, its quality is lower."""

    signal: np.ndarray
    rate_hz: float
    slot_s: float


@dataclass(frozen=True)
class Measurement:
    """A slot's features and what they rest on, as far as the signal allowed."""

    slot_s: float
    sample_hz: float = np.nan
    trace: Waveform | None = None
    peaks: np.ndarray | None = None
    beats: Beats | None = None
    intervals: Intervals | None = None
    rhythm: Rhythm = UNMEASURED
    median_beat: MedianBeat | None = None
    waves: Waves | None = None

    def features(self) -> list[float]:
        """In the order of BEAT_COLUMNS."""
        known = vars(self.rhythm) | (vars(self.waves) if self.waves else {})
        return [known.get(column, np.nan) for column in BEAT_COLUMNS]


def ecg_features(signal_mv: ArrayLike, rate_hz: float, slot_s: float = 60) -> pd.DataFrame:
    """Measure heart rate, its variability, QT and the T wave in each slot of one ECG lead.

    Parameters
    ----------
    signal_mv : array_like
        Evenly spaced samples, of either sign. NaN is a gap. Only `t_amplitude` depends on the unit.
    rate_hz : float
        Samples per second, 100 or more.
    slot_s : float
        The length of a slot in seconds, 5 or more.

    Returns
    -------
    pandas.DataFrame
        A row for every slot from the first sample, a shorter last one included: `heart_rate_bpm`,
        `rmssd_ms`, `sdnn_ms`, `qt_ms`, `qtc_ms`, `t_amplitude`, `t_over_r`, and `beat_quality`
        from 0 to 1. What cannot be measured is NaN. A row depends on its own slot alone.

    Examples
    --------
    >>> seconds = np.arange(30_000) / 250
    >>> signal = np.exp(-(((seconds % 0.8 - 0.4) / 0.015) ** 2))
    >>> ecg_features(signal, 250)["heart_rate_bpm"].round().tolist()
    [75.0, 75.0]
    """
    signal = as_signal(signal_mv, rate_hz)
    if not MIN_SLOT_S <= slot_s < np.inf:
        cause = f"a slot of {slot_s:g} s cannot be measured"
        raise InputError("slot_s", cause, f"Give {MIN_SLOT_S} seconds or more")
    length = slot_s * rate_hz
    starts = np.ceil(np.arange(0, signal.size, length).round(6)).astype(int)
    starts = starts[starts < signal.size]
    slots = np.split(signal, starts[1:]) if starts.size else []
    measured = measure_excerpts(Excerpt(slot, rate_hz, slot_s) for slot in slots)
    return pd.DataFrame([slot.features() for slot in measured], columns=BEAT_COLUMNS, dtype=float)


def measure_excerpts(excerpts: Iterable[Excerpt]) -> Iterator[Measurement]:
    """Take a few slots through each step together: the processor's caches make that 30% faster."""
    for group in _groups(excerpts):
        slots = [_with_trace(excerpt) for excerpt in group]
        for step in (_with_peaks, _with_beats, _with_rhythm, _with_median_beat, _with_waves):
            slots = [step(slot) for slot in slots]
        yield from slots


def _groups(excerpts: Iterable[Excerpt]) -> Iterator[list[Excerpt]]:
    group, samples = [], 0
    for excerpt in excerpts:
        group.append(excerpt)
        samples += excerpt.signal.size
        if samples >= GROUP_SAMPLES:
            yield group
            group, samples = [], 0
    yield group


def _with_trace(excerpt: Excerpt) -> Measurement:
    # A device's clock may run a little slower than its nominal rate.
    fast_enough = excerpt.rate_hz > 0.98 * MIN_RATE_HZ
    trace = clean(excerpt.signal, excerpt.rate_hz) if fast_enough else None
    return Measurement(excerpt.slot_s, excerpt.rate_hz, trace)


def _with_peaks(slot: Measurement) -> Measurement:
    """A beat that the slot's edge cuts through has no shape to judge it by."""
    if not slot.trace:
        return slot
    peaks, edge = detect(slot.trace), slot.trace.samples(REACH_S)
    return replace(slot, peaks=peaks[(peaks >= edge) & (peaks < slot.trace.wave.size - edge)])


def _with_beats(slot: Measurement) -> Measurement:
    if slot.trace is None or slot.peaks is None or slot.peaks.size <= MIN_INTERVALS:
        return slot
    return replace(slot, beats=sort_beats(slot.trace, slot.peaks))


def _with_rhythm(slot: Measurement) -> Measurement:
    if not (slot.trace and slot.beats):
        return slot
    usual, real = slot.beats.usual, slot.beats.usual | slot.beats.odd
    unbroken = ~np.logical_or.reduceat(slot.trace.lost, slot.beats.peaks)[:-1]
    intervals = judge_intervals(
        np.diff(slot.beats.seconds),
        unbroken,
        real=real[:-1] & real[1:],
        usual=usual[:-1] & usual[1:],
    )
    return replace(slot, intervals=intervals, rhythm=measure_rhythm(intervals, slot.slot_s))


def _with_median_beat(slot: Measurement) -> Measurement:
    if not (slot.trace and slot.beats and slot.intervals) or np.isnan(slot.rhythm.heart_rate_bpm):
        return slot
    return replace(slot, median_beat=median_beat(slot.trace, slot.beats, slot.intervals))


def _with_waves(slot: Measurement) -> Measurement:
    return replace(slot, waves=measure_waves(slot.median_beat)) if slot.median_beat else slot
