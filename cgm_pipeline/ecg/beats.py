"""Find the heartbeats in an ECG.

A beat is a burst of energy in the QRS band. Each burst is judged against its neighbours on both
sides, so there is no learning phase, and neither the signal's sign nor its unit matters.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from cgm_pipeline.ecg.trace import (
    Waveform,
    around,
    as_signal,
    clean,
    correlations,
    levelled,
    median,
    running_median,
)

BLOCK_S, MARGIN_S = 120, 10
QRS_S = 0.1
REFRACTORY_S = 0.2
T_WAVE_S, LATE_T_WAVE_S = 0.36, 0.42  # a weak burst this soon after a beat is its T wave
TALL_T_WAVE_S = 0.48  # and so is a strong one, if every beat has it
P_WAVE_S = 0.3  # a weak burst this soon before a beat is its P wave
# A burst's height, as a share of the nearby beats'.
SMALL, SURE, WIDE, FAINT = 0.6, 0.35, 0.25, 0.12
# Over the quiet between bursts. The highest bursts of plain noise reach 2.2 to 2.9.
MIN_CONTRAST, HIGH_CONTRAST = 3.2, 8
SHARP = 0.18  # of its swing, a QRS complex has this much in the QRS band; P and T waves have less
BLUNTER = 0.6  # a tall T wave has less than this share of its own QRS complex's sharpness
SAME_SHAPE = 0.95  # a correlation
MANY = 0.2  # the share of beats that are small, where they alternate; noise seldom mimics so many

STRIDE = 4  # samples to one value of the energy, which changes slowly
_QRS_WINDOW = np.array([1, 2, 2, 2, 2, 2, 1]) / (12 * STRIDE)  # a mean over about QRS_S


@dataclass(frozen=True)
class _Bursts:
    samples: np.ndarray
    seconds: np.ndarray
    heights: np.ndarray
    strengths: np.ndarray  # the height, over that of the beats nearby
    contrasts: np.ndarray  # the height, over the quiet nearby
    sharpness: np.ndarray  # the height, over the swing of the whole wave


def find_beats(signal_mv: ArrayLike, rate_hz: float) -> np.ndarray:
    """Find the R peaks of one ECG lead.

    Parameters
    ----------
    signal_mv : array_like
        Evenly spaced samples, of either sign and in any unit. NaN is a gap.
    rate_hz : float
        Samples per second, 100 or more.

    Returns
    -------
    numpy.ndarray
        The sample number of each beat's largest deflection, rising. Ectopic beats are included.

    Examples
    --------
    >>> seconds = np.arange(1000) / 250
    >>> find_beats(np.exp(-(((seconds % 1 - 0.5) / 0.015) ** 2)), 250).tolist()
    [125, 375, 625, 875]
    """
    signal = as_signal(signal_mv, rate_hz)
    block, margin = round(BLOCK_S * rate_hz), round(MARGIN_S * rate_hz)
    slack = REFRACTORY_S * rate_hz / 2  # two blocks may place the beat on their border differently
    found: list[int] = []
    for start in range(0, signal.size, block):
        first = max(start - margin, 0)
        trace = clean(signal[first : start + block + margin], rate_hz)
        if trace is None:
            continue
        peaks = first + np.round(detect(trace) * rate_hz / trace.rate_hz).astype(np.int64)
        earliest = max(start - slack, found[-1] + slack if found else 0)
        found += peaks[(peaks >= earliest) & (peaks < min(start + block, signal.size))].tolist()
    return np.array(found, dtype=np.int64)


def detect(trace: Waveform) -> np.ndarray:
    """The R peaks, in samples of the trace."""
    bursts = _find_bursts(trace)
    if bursts is None:
        return np.empty(0, dtype=np.int64)
    beats = _without_t_waves(bursts, np.flatnonzero(bursts.strengths > SURE))
    if beats.size > 3:
        t_waves = _tall_t_waves(trace, bursts, beats)
        bursts.strengths[beats[t_waves]] = 0  # so that no later step takes them back
        beats = _without_intruders(trace, bursts, np.delete(beats, t_waves))
        beats = _with_missed_beats(trace, bursts, beats)
        beats = _with_small_beats(trace, bursts, beats)
    return _r_peaks(trace, bursts.samples[beats])


def _find_bursts(trace: Waveform) -> _Bursts | None:
    """None if nothing stands out as beats do."""
    rate_hz, size = trace.rate_hz / STRIDE, trace.qrs.size // STRIDE
    squares = np.square(trace.qrs[: size * STRIDE], dtype=float).reshape(size, STRIDE)
    energy = np.convolve(squares @ np.ones(STRIDE), _QRS_WINDOW, "same")
    highest = maximum_filter1d(energy, 2 * round(REFRACTORY_S * rate_hz) + 1)
    tops = np.flatnonzero((energy == highest) & (energy > 0) & ~trace.lost[::STRIDE][:size])
    if not tops.size:
        return None
    samples = tops * STRIDE + STRIDE // 2
    heights, seconds = np.sqrt(energy[tops]), samples / trace.rate_hz
    # Any two seconds hold a beat, so the highest burst in them is one, or an artefact.
    firsts = np.flatnonzero(np.diff(seconds // 2, prepend=-1))
    usual = running_median(np.maximum.reduceat(heights, firsts), 2)
    level = np.interp(seconds, seconds[firsts] + 1, usual)
    reach = round(rate_hz / 2)  # a second on either side, at every other value
    nearby = np.sort(around(energy[::2], tops // 2, reach, reach), axis=1)
    contrasts = heights / np.sqrt(nearby[:, reach // 2] + 1e-12 * energy.max())
    strengths = heights / np.maximum(level, 0.05 * median(usual))
    if median(contrasts[strengths >= min(0.9, strengths.max())]) < MIN_CONTRAST:
        return None
    reach = trace.samples(QRS_S)
    swings = np.ptp(around(trace.wave, samples, reach, reach), axis=1)
    return _Bursts(samples, seconds, heights, strengths, contrasts, heights / (swings + 1e-300))


def _without_t_waves(bursts: _Bursts, beats: np.ndarray) -> np.ndarray:
    heights = bursts.heights[beats]
    t_waves = (np.diff(bursts.seconds[beats]) < T_WAVE_S) & (heights[1:] < 0.55 * heights[:-1])
    return np.delete(beats, np.flatnonzero(t_waves) + 1)


def _tall_t_waves(trace: Waveform, bursts: _Bursts, beats: np.ndarray) -> np.ndarray:
    """The places in `beats` of blunt bursts that are part of the usual beat, however tall.

    An early ectopic beat is blunt too, but the other beats have no such wave in that place.
    """
    waits, sharpness = np.diff(bursts.seconds[beats]), bursts.sharpness[beats]
    blunt = sharpness[1:] < np.minimum(BLUNTER * sharpness[:-1], SHARP)
    suspects = np.flatnonzero(blunt & (waits < TALL_T_WAVE_S)) + 1
    if not suspects.size:
        return suspects
    peaks, qrs = _r_peaks(trace, bursts.samples[beats]), trace.samples(QRS_S)
    cycles = around(trace.wave, peaks, 0, trace.samples(TALL_T_WAVE_S))
    usual = median(np.delete(cycles, suspects, axis=0))
    wait = trace.samples(float(median(waits[suspects - 1])))
    if np.ptp(usual[max(wait - qrs, qrs) : wait + qrs]) < 0.5 * np.ptp(usual[:qrs]):
        return suspects[:0]
    # In bigeminy the ectopic beat is part of the usual cycle, but a real T wave comes before it.
    if wait > 3 * qrs and _has_wave(usual[qrs : wait - qrs // 2], np.ptp(usual[:qrs])):
        return suspects[:0]
    return suspects[correlations(cycles[suspects - 1], usual) > 0.9]


def _has_wave(stretch: np.ndarray, qrs_swing: float) -> bool:
    """Whether it rises and falls again, or the reverse, by as much as a low T wave does."""
    ends = stretch[[0, -1]]
    return max(stretch.max() - ends.max(), ends.min() - stretch.min()) > 0.05 * qrs_swing


def _without_intruders(trace: Waveform, bursts: _Bursts, beats: np.ndarray) -> np.ndarray:
    """Drop each weak burst of a strange shape that leaves the rhythm around it undisturbed."""
    intervals, heights = np.diff(bursts.seconds[beats]), bursts.heights[beats]
    weak = heights[1:-1] < 0.8 * np.minimum(heights[:-2], heights[2:])
    if not weak.any():
        return beats
    extra = intervals[:-1] + intervals[1:] < 1.25 * running_median(intervals, 8)[1:]
    suspects = np.flatnonzero(weak & extra) + 1
    if not suspects.size:
        return beats
    reach = trace.samples(QRS_S)
    shapes = around(trace.wave, _r_peaks(trace, bursts.samples[beats]), reach, reach)
    return np.delete(beats, suspects[correlations(shapes[suspects], median(shapes)) < 0.8])


def _with_missed_beats(trace: Waveform, bursts: _Bursts, beats: np.ndarray) -> np.ndarray:
    """Add faint bursts where the rhythm lacks a beat, or where they can be no P or T wave.

    The second kind keeps the rhythm from halving when every other beat is much larger.
    """
    possible = (bursts.strengths > FAINT) & (bursts.contrasts > MIN_CONTRAST)
    possible[beats] = False
    if not possible.any():
        return beats
    seconds = bursts.seconds
    sharp = bursts.sharpness > SHARP
    wide = (bursts.strengths > WIDE) & (np.diff(seconds, prepend=0) > LATE_T_WAVE_S)
    distinct = (sharp | wide) & (bursts.contrasts > HIGH_CONTRAST)
    usual = running_median(np.diff(seconds[beats]), 8)
    holding = np.flatnonzero(np.diff(np.cumsum(possible)[beats]))
    stretches = [(beats[i], beats[i + 1], usual[i]) for i in holding]
    missed = []
    while stretches:
        left, right, interval = stretches.pop()
        overdue = seconds[right] - seconds[left] > 1.5 * interval
        candidates = [
            burst
            for burst in range(left + 1, right)
            if possible[burst]
            and (overdue or distinct[burst])
            and seconds[left] + T_WAVE_S < seconds[burst] < seconds[right] - P_WAVE_S
        ]
        if candidates:
            best = max(candidates, key=lambda burst: bursts.heights[burst])
            missed.append(best)
            stretches += [(left, best, interval), (best, right, interval)]
    return np.union1d(beats, np.array(missed, dtype=np.int64))


def _with_small_beats(trace: Waveform, bursts: _Bursts, beats: np.ndarray) -> np.ndarray:
    """Add faint bursts with the very shape of the usual QRS complex.

    A fast heart leaves no quiet to judge them against, and puts them where a T wave could be.
    """
    possible = (bursts.strengths > FAINT) & (bursts.strengths < SMALL) & (bursts.sharpness > SHARP)
    if possible.sum() < MANY * beats.size:
        return beats
    reach = trace.samples(QRS_S / 2)
    shapes = levelled(around(trace.wave, _r_peaks(trace, bursts.samples), reach, reach))
    small = np.flatnonzero(possible & (correlations(shapes, median(shapes[beats])) > SAME_SHAPE))
    return np.union1d(beats, small) if small.size >= MANY * beats.size else beats


def _r_peaks(trace: Waveform, centres: np.ndarray) -> np.ndarray:
    """Follow the usual beat's direction, so that an R and an S of one size do not take turns."""
    reach = trace.samples(0.07)
    shapes = around(trace.wave, centres, reach, reach)
    shapes -= (shapes[:, :1] + shapes[:, -1:]) / 2
    up, down = shapes.max(axis=1), -shapes.min(axis=1)
    upright = up > (0.4 if median(up - down) > 0 else 2.5) * down
    offsets = np.where(upright, shapes.argmax(axis=1), shapes.argmin(axis=1))
    return np.clip(centres - reach + offsets, 0, trace.wave.size - 1)
