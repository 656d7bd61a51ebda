"""The median beat of a slot, and the QT interval and T wave on it."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cgm_pipeline.ecg.rhythm import Intervals
from cgm_pipeline.ecg.shapes import Beats
from cgm_pipeline.ecg.trace import Waveform, around, median

BEFORE_S, AFTER_S = 0.25, 0.8
MIN_BEATS = 5
QRS_SLOPE = 0.03  # share of the steepest slope at which the QRS complex begins
T_SLOPE = 0.2  # share of its last limb's steepest slope at which the T wave ends
MIN_T_OVER_QRS = 0.04
MIN_T_OVER_NOISE = 12
QTC_RANGE_S = (0.28, 0.65)
LONGEST_DESCENT_S = 0.18  # a longer one has a U or P wave riding on it
# Before the next QRS complex: its P wave peaks within the first, and is over within the second.
P_PEAK_S, P_END_S = 0.16, 0.1
# As shares of the T wave's last limb: what follows may be a second phase, or the real T wave.
SECOND_PHASE, SECOND_PHASE_AFTER_OVERSHOOT, RIVAL = 0.3, 0.22, 0.6
OVERSHOOT = 0.35  # share of a limb that lies past the baseline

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
    returned: float  # the part of its travel that is towards the baseline
    steepest: float

    @property
    def size(self) -> float:
        """A limb that leads away from the baseline seldom ends a wave, so that counts for less."""
        return min(self.travel, self.returned + 0.25 * self.travel)


def median_beat(trace: Waveform, beats: Beats, intervals: Intervals) -> MedianBeat | None:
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
    next_onset = onset + beat.samples(beat.room_s)
    p_peak = next_onset - beat.samples(P_PEAK_S)
    later = [limb for limb in limbs if limb.start > main.start and limb.end < p_peak]
    latest = min(main.start + beat.samples(LONGEST_DESCENT_S), next_onset - beat.samples(P_END_S))
    if not main.end < latest or _is_ambiguous(main, later):
        return None
    t_peak, t_end = main.start, main.end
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
    if steep - earliest < level:  # noise as steep as the complex itself
        return None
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
        returned = max(-direction * smooth[start], 0)
        limbs.append(_Limb(start, end, travel, returned, steepest))
    return limbs


def _is_ambiguous(main: _Limb, later: list[_Limb]) -> bool:
    """Whether the T wave might go on after `main`. Cardiologists mark such waves either way."""
    if not later:
        return False
    steepness = later[0].steepest / main.steepest
    overshoots = main.returned < (1 - OVERSHOOT) * main.travel
    return (
        (overshoots and steepness > SECOND_PHASE_AFTER_OVERSHOOT)
        or min(steepness, later[0].travel / main.travel) > SECOND_PHASE
        or any(limb.size > RIVAL * main.size for limb in later)
    )


def _slope(wave: np.ndarray) -> np.ndarray:
    return np.convolve(wave, [0.5, 0, -0.5], "same")


def _crossing(before: float, after: float, level: float) -> float:
    """How far between two samples a straight line meets `level`."""
    return min(max((level - before) / (after - before), 0), 1) if after != before else 0.0
