"""Tell normal beats from ectopic ones, and both from noise, by their shape."""

from dataclasses import dataclass

import numpy as np

from cgm_pipeline.ecg.trace import Waveform, around, correlations, levelled, median

REACH_S = 0.1
ALIKE = 0.9  # correlation with the usual beat
RECURRING = 0.95  # and between ectopic beats, which noise seldom reaches twice
BLUNT = 0.45  # share of its swing that a shape keeps in the QRS band; most beats keep 0.5 to 0.7
MAX_MODELS = 100  # beats that the others are compared with, so that a long slot stays cheap


@dataclass(frozen=True)
class Beats:
    peaks: np.ndarray  # samples of the trace
    seconds: np.ndarray  # finer than a sample
    usual: np.ndarray
    odd: np.ndarray  # real, but ectopic or distorted; a beat that is neither may be noise


def sort_beats(trace: Waveform, peaks: np.ndarray) -> Beats:
    reach = trace.samples(REACH_S)
    shapes = levelled(around(trace.wave, peaks, reach, reach))
    template = median(shapes[_normal_family(shapes, peaks)])
    aligned, fractions = _aligned(trace, peaks, template)
    shapes = levelled(around(trace.wave, aligned, reach, reach))
    sizes = np.ptp(shapes, axis=1) / np.ptp(template)
    alike = correlations(shapes, template) > ALIKE
    usual = alike & (sizes > 0.5) & (sizes < 2)

    peaks = np.where(usual, aligned, peaks)
    seconds = (peaks + usual * fractions) / trace.rate_hz
    odd = np.zeros(peaks.size, dtype=bool)
    if usual.mean() < 2 / 3 and _is_blunt(trace, peaks[usual], template):
        usual[:] = False
    elif not usual.all():
        odd[~usual] = _recurring(trace, peaks[~usual]) & (alike | (sizes > 0.3))[~usual]
        odd |= _standing_in(seconds, usual)
    return Beats(peaks, seconds, usual, odd)


def _is_blunt(trace: Waveform, peaks: np.ndarray, template: np.ndarray) -> bool:
    """Footsteps on a loose electrode have a rhythm too, but are blunt and less alike."""
    if not peaks.size:
        return True
    reach = template.size // 2
    return np.ptp(median(around(trace.qrs, peaks, reach, reach))) < BLUNT * np.ptp(template)


def _recurring(trace: Waveform, peaks: np.ndarray) -> np.ndarray:
    """Ectopic beats repeat, T wave and all. Movement seldom repeats for so long."""
    shapes = levelled(around(trace.wave, peaks, trace.samples(REACH_S), trace.samples(0.4)))
    return (correlations(shapes, shapes[:MAX_MODELS]) > RECURRING).sum(axis=1) > 2


def _standing_in(seconds: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """A lone strange beat is real if the usual beats on either side leave room for one."""
    standing = np.zeros(usual.size, dtype=bool)
    cycles = np.diff(seconds)[usual[:-1] & usual[1:]]
    if cycles.size:
        room = (seconds[2:] - seconds[:-2]) / median(cycles)
        standing[1:-1] = usual[:-2] & ~usual[1:-1] & usual[2:] & (room > 1.4) & (room < 2.5)
    return standing


def _normal_family(shapes: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """The beats of the commonest shape, unless a second common shape comes later in the cycle.

    Ectopic beats come early, and in bigeminy they are as many as the normal ones.
    """
    stride = len(shapes) // MAX_MODELS + 1
    alike = correlations(shapes[::stride], shapes) > ALIKE
    first = alike[alike.sum(axis=1).argmax()]
    if first.mean() > 2 / 3:
        return first
    others = alike & ~first
    second = others[others.sum(axis=1).argmax()]
    if second.sum() > max(first.sum() / 2, 2):
        waits = np.diff(peaks)
        if median(waits[second[1:]]) > 1.15 * median(waits[first[1:]]):
            return second
    return first


def _aligned(
    trace: Waveform, peaks: np.ndarray, template: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each beat best fits the template: a sample, and a fraction of one.

    At 130 Hz, whole samples alone would add 5 ms to an RMSSD of about 10.
    """
    slack = trace.samples(0.04)
    reach = template.size // 2 + slack
    # The template's curvature ignores the baseline, and weighs the sharpest parts most.
    margin = np.zeros(2 * slack + 1)
    curvature = np.concatenate([margin, np.convolve(template, [-1, 2, -1], "valid"), margin])
    shifted = around(curvature, np.arange(2 * slack, -1, -1), 0, 2 * reach).T
    fits = around(trace.wave, peaks, reach, reach) @ shifted
    best = fits[:, 1:-1].argmax(axis=1) + 1
    left, top, right = fits[np.arange(best.size), [best - 1, best, best + 1]]
    bend = np.maximum(2 * top - left - right, 1e-300)
    fractions = np.clip(right - left, -bend, bend) / (2 * bend)
    return np.clip(peaks + best - slack, 0, trace.wave.size - 1), fractions
