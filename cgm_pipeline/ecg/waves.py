"""The median beat of a slot, and the QT interval and T wave on it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cgm_pipeline.ecg.rhythm import Intervals
from cgm_pipeline.ecg.shapes import Beats
from cgm_pipeline.ecg.trace import Trace, around, median

BEFORE_S, AFTER_S = 0.25, 0.8
MIN_BEATS = 5
QRS_SLOPE = 0.03  # share of the steepest slope at which the QRS complex begins
T_SLOPE = 0.2  # share of its last limb's steepest slope at which the T wave ends
MIN_T_OVER_QRS = 0.04
MIN_T_OVER_NOISE = 12
QTC_RANGE_S = (0.28, 0.65)
SHORT_QTC_S = 0.36
# As shares of the main limb: where the next one may be, and surely is, part of the T wave.
SECOND_PHASE, SECOND_PHASE_IF_SHORT = (0.3, 0.5), (0.12, 0.16)
RIVAL = 0.6  # a later wave of this share leaves it open which one is the T wave

_SMOOTHING = np.hanning(17) / 8  # like a Gaussian of 12 ms, at the trace's rate


@dataclass(frozen=True)
class MedianBeat:
    wave: np.ndarray
    rate_hz: float
    peak: int  # the R peak's sample
    cycle_s: float  # the mean normal interval
    room_s: float  # from the R peak to the next one
    noise: float  # standard error of `wave` over the T wave
    clipped: np.ndarray

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)


@dataclass(frozen=True)
class Waves:
    """Times are in seconds from the R peak. Heights are from the level before the QRS complex."""

    onset_s: float
    t_peak_s: float
    t_end_s: float
    baseline: float
    qt_ms: float
    qtc_ms: float
    t_amplitude: float
    t_over_r: float


@dataclass(frozen=True)
class _Limb:
    """One rise or fall of the median beat. Places are in samples."""

    start: int
    end: float  # where it levels out; NaN if it runs into the next beat
    travel: float
    size: float
    steepest: float


def median_beat(trace: Trace, beats: Beats, intervals: Intervals) -> MedianBeat | None:
    """Of the usual beats whose T wave is not cut short by an early beat."""
    steady = intervals.normal.sum() >= MIN_BEATS
    counted = intervals.seconds[intervals.normal if steady else intervals.trusted]
    cycle = float(counted.mean())
    chosen = beats.usual[:-1] & intervals.trusted & (intervals.seconds > 0.8 * cycle)
    if chosen.sum() < MIN_BEATS:
        return None
    peaks = beats.peaks[:-1][chosen]
    before, after = trace.samples(BEFORE_S), trace.samples(AFTER_S)
    shapes = around(trace.wave, peaks, before, after)
    room = float(median(intervals.seconds[chosen]))
    own = slice(0, before + trace.samples(0.6 * room))
    shapes -= shapes[:, own].mean(axis=1, keepdims=True)
    wave = median(shapes)
    t_wave = slice(before + trace.samples(0.1), own.stop, 4)
    # For normal noise: σ is 1.48 median deviations, and a median's error is 1.25 σ/√n.
    noise = 1.85 * median(np.abs(shapes[:, t_wave] - wave[t_wave]).ravel()) / np.sqrt(peaks.size)
    clipped = np.zeros(wave.size, dtype=bool)
    if trace.clipped.any():
        clipped = around(trace.clipped, peaks, before, after).mean(axis=0) > 0.25
    return MedianBeat(wave, trace.rate_hz, before, cycle, room, float(noise), clipped)


def measure_waves(beat: MedianBeat) -> Waves | None:
    """None unless the T wave is distinct and ends clear of the next beat."""
    onset = _qrs_onset(beat)
    if onset is None:
        return None
    start = int(onset)
    baseline = float(beat.wave[start - beat.samples(0.016) : start + 1].mean())
    qrs = slice(start, beat.peak + beat.samples(0.08))
    smooth = np.convolve(beat.wave - baseline, _SMOOTHING, "same")
    limbs = _limbs(beat, smooth)
    if not limbs:
        return None
    main = max(limbs, key=lambda limb: limb.size)
    if main.travel < max(MIN_T_OVER_QRS * np.ptp(beat.wave[qrs]), MIN_T_OVER_NOISE * beat.noise):
        return None
    short = onset + beat.samples(SHORT_QTC_S * np.cbrt(beat.cycle_s))
    last = _last_limb(main, limbs[limbs.index(main) + 1 :], short)
    if last is None:
        return None
    t_peak, t_end = main.start, last.end
    qt = (t_end - onset) / beat.rate_hz
    qtc = qt / np.cbrt(beat.cycle_s)
    if not QTC_RANGE_S[0] < qtc < QTC_RANGE_S[1] or beat.clipped[t_peak : int(t_end)].any():
        return None
    height = abs(beat.wave[t_peak - 1 : t_peak + 2].mean() - baseline)
    r_height = np.nan if beat.clipped[qrs].any() else np.abs(beat.wave[qrs] - baseline).max()
    onset_s, t_peak_s, t_end_s = (np.array([onset, t_peak, t_end]) - beat.peak) / beat.rate_hz
    return Waves(
        onset_s, t_peak_s, t_end_s, baseline, 1000 * qt, 1000 * qtc, height, height / r_height
    )


def _qrs_onset(beat: MedianBeat) -> float | None:
    """The end of the last level stretch before the R peak. A turning point is too brief for one."""
    slope = np.abs(_slope(beat.wave))
    reach, level = beat.samples(0.06), beat.samples(0.016)
    steepest = slope[beat.peak - reach : beat.peak + reach].max()
    earliest = beat.peak - beat.samples(0.16)
    steep = earliest + int(np.argmax(slope[earliest : beat.peak + reach] > 0.4 * steepest))
    for share in (QRS_SLOPE, 2 * QRS_SLOPE, 4 * QRS_SLOPE):  # more, if the P wave runs into it
        limit = share * steepest
        calm = np.convolve(slope[earliest:steep] < limit, np.ones(level), "full") == level
        if calm.any():
            last = earliest + np.flatnonzero(calm)[-1]
            return last + _crossing(slope[last], slope[last + 1], limit)
    return None


def _limbs(beat: MedianBeat, smooth: np.ndarray) -> list[_Limb]:
    """The rises and falls that start where a T wave can peak."""
    slope, room = _slope(smooth), beat.room_s
    first = beat.peak + beat.samples(min(0.13, 0.22 * room))
    last_peak = beat.peak + beat.samples(min(0.52 * np.sqrt(room), 0.6 * room, 0.62))
    last = min(beat.peak + beat.samples(room - 0.08), smooth.size - _SMOOTHING.size)
    turns = first + np.flatnonzero(np.diff(slope[first:last] > 0)) + 1
    limbs = []
    for start, stop in pairwise([*turns, last]):
        if start >= last_peak:
            break
        direction = 1 if slope[start] > 0 else -1
        speed = direction * slope[start : stop + 1]
        steepest, travel = speed.max(), abs(smooth[stop] - smooth[start])
        knee = np.flatnonzero(speed >= 0.6 * steepest)[-1]
        limit, end = T_SLOPE * steepest, np.nan
        level = knee + np.flatnonzero(speed[knee:] < limit)
        if level.size:
            before = level[0] - 1
            end = start + before + _crossing(speed[before], speed[before + 1], limit)
        # A limb that leads away from the baseline seldom ends a wave, so it counts for less.
        size = min(travel, max(-direction * smooth[start], 0) + 0.25 * travel)
        limbs.append(_Limb(start, end, travel, size, steepest))
    return limbs


def _last_limb(main: _Limb, later: list[_Limb], short: float) -> _Limb | None:
    """The limb that ends the T wave; None if what follows could be a second phase or a U wave.

    A T wave seldom ends before the sample `short`, so there a weaker limb passes as a second phase.
    """
    if not later:
        return main
    if any(limb.size > RIVAL * main.size for limb in later[1:]):
        return None
    share = min(later[0].travel / main.travel, later[0].steepest / main.steepest)
    doubtful, certain = SECOND_PHASE_IF_SHORT if main.end < short else SECOND_PHASE
    if share > certain:
        return later[0]
    return None if share > doubtful else main


def _slope(wave: np.ndarray) -> np.ndarray:
    return np.convolve(wave, [0.5, 0, -0.5], "same")


def _crossing(before: float, after: float, level: float) -> float:
    """How far between two samples a straight line meets `level`."""
    return min(max((level - before) / (after - before), 0), 1) if after != before else 0.0
