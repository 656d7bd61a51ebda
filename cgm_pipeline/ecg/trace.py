"""A stretch of raw ECG, filtered and brought to one rate."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from cgm_pipeline.errors import InputError

MIN_RATE_HZ = 100
WORKING_HZ = 250
WAVE_BAND_HZ = (0.5, 40.0)  # keeps the shape of the QRS complex and the T wave
QRS_BAND_HZ = (8.0, 22.0)  # above most of the T wave and of movement, below most muscle noise
MAINS_HZ = (50, 60, 100, 120)  # with their first overtones
HUM_WIDTH_HZ, HUM_CONTRAST = 1.5, 10  # hum has so many times the power of the frequencies beside it
PAD_S = 2.0
FLAT_S = 2.0  # no living signal holds one value for this long
SATURATED_S = 0.2  # longer at the limit than a clipped R peak is
BRIDGED_S = 0.02  # a gap this short hides no beat


@dataclass(frozen=True)
class Waveform:
    """Both filters have zero phase, so no wave is delayed."""

    rate_hz: float  # WORKING_HZ, or up to a few percent more
    wave: np.ndarray
    qrs: np.ndarray
    lost: np.ndarray  # no signal: a gap, a flat line, or long saturation
    clipped: np.ndarray  # at the device's limit, however briefly

    def samples(self, seconds: float) -> int:
        return round(seconds * self.rate_hz)


def as_signal(signal_mv: ArrayLike, rate_hz: float) -> np.ndarray:
    """Check a caller's arguments. An array is not copied, so it may be mapped from a file."""
    signal = np.asarray(signal_mv)
    if signal.ndim != 1:
        cause = f"it has the shape {signal.shape}"
        raise InputError("signal_mv", cause, "Give one lead, as a one-dimensional array")
    if signal.dtype.kind not in "iuf":
        raise InputError("signal_mv", "it does not hold numbers", "Give numbers, with NaN for gaps")
    if not MIN_RATE_HZ <= rate_hz < np.inf:
        cause = f"beats cannot be measured at {rate_hz:g} Hz"
        raise InputError("rate_hz", cause, f"Give an ECG of {MIN_RATE_HZ} Hz or more")
    return signal


def clean(signal: np.ndarray, rate_hz: float) -> Waveform | None:
    """None if there is less than a second of signal. NaN is a gap."""
    signal = signal.astype(float, copy=False)
    gaps = ~np.isfinite(signal)
    if signal.size - np.count_nonzero(gaps) < rate_hz:
        return None
    signal = _bridged(signal, gaps)
    limit = _at_limit(signal)
    lost = (
        _long_runs(gaps, BRIDGED_S * rate_hz)
        | _long_runs(
            np.append(signal[1:] == signal[:-1], signal[-1] == signal[-2]), FLAT_S * rate_hz
        )
        | _long_runs(limit, SATURATED_S * rate_hz)
    )
    if signal.size - np.count_nonzero(lost) < rate_hz:
        return None
    signal = _bridged(signal, lost)

    # Filtering in the frequency domain changes the rate for free.
    pad = round(PAD_S * rate_hz)
    size = fft.next_fast_len(signal.size + 2 * pad, real=True)
    new_size = fft.next_fast_len(round(size * WORKING_HZ / rate_hz), real=True)
    ratio = new_size / size
    # Single precision is twice as fast, and ample once the offset is gone.
    extended = (_extended(signal, size, rate_hz) - signal[0]).astype(np.float32)
    spectrum = fft.rfft(extended)[: new_size // 2 + 1] * ratio
    _remove_hum(spectrum, rate_hz / size, rate_hz)
    kept = int((signal.size - 1) * ratio) + 1
    wave, qrs = fft.irfft(spectrum * _gains(spectrum.size, rate_hz / size), new_size)[:, :kept]
    if new_size != size:
        nearest = (np.arange(kept) / ratio + 0.5).astype(int)
        lost, limit = lost[nearest], limit[nearest]
    return Waveform(rate_hz * ratio, wave.astype(float), qrs, lost, limit)


def around(values: np.ndarray, centres: np.ndarray, before: int, after: int) -> np.ndarray:
    """A row for each centre. Past either end of `values`, the end's value repeats."""
    padded = np.concatenate([values[:1].repeat(before), values, values[-1:].repeat(after)])
    shape, step = (values.size, before + after + 1), padded.itemsize
    return np.ndarray(shape, padded.dtype, padded, strides=(step, step))[centres]


def correlations(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Of each row with one other shape, or with each row of `others`."""

    def standardised(rows: np.ndarray) -> np.ndarray:
        centred = rows - rows.sum(axis=-1, keepdims=True) / rows.shape[-1]
        return centred / np.sqrt(np.vecdot(centred, centred) + 1e-300)[..., None]

    return standardised(shapes) @ standardised(others).T


def levelled(shapes: np.ndarray) -> np.ndarray:
    """Without the slope of a wandering baseline."""
    ramp = np.arange(shapes.shape[1]) / (shapes.shape[1] - 1)
    return shapes - shapes[:, :1] - (shapes[:, -1:] - shapes[:, :1]) * ramp


def median(values: np.ndarray) -> np.ndarray:
    """Along the first axis. On arrays this small, np.median takes several times longer."""
    ordered = np.sort(values, axis=0)
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    """Of each value and `reach` on either side; near an end, of the nearest full window."""
    width = min(2 * reach + 1, values.size)
    firsts = np.minimum(np.maximum(np.arange(values.size) - reach, 0), values.size - width)
    return median(values[firsts + np.arange(width)[:, None]])


def _bridged(signal: np.ndarray, holes: np.ndarray) -> np.ndarray:
    if not holes.any():
        return signal
    return np.interp(np.arange(signal.size), np.flatnonzero(~holes), signal[~holes])


def _at_limit(signal: np.ndarray) -> np.ndarray:
    """Runs at the highest or lowest value, unless that is the baseline itself."""
    limit = np.zeros(signal.size, dtype=bool)
    low, high = signal.min(), signal.max()
    for extreme in (low, high):
        reached = signal == extreme
        if np.count_nonzero(reached) > 5 and abs(extreme - median(signal)) > 0.02 * (high - low):
            limit |= _long_runs(reached, 2)
    return limit


def _long_runs(flags: np.ndarray, length: float) -> np.ndarray:
    """`flags`, without its runs that are shorter than `length`."""
    runs = np.zeros(flags.size, dtype=bool)
    if np.count_nonzero(flags) >= length:
        padded = np.concatenate([[False], flags, [False]])
        edges = np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)
        for start, stop in edges[edges[:, 1] - edges[:, 0] >= length]:
            runs[start:stop] = True
    return runs


def _extended(signal: np.ndarray, size: int, rate_hz: float) -> np.ndarray:
    """The transform wraps around, so lead the end back to the start along the baseline."""
    second, fade = round(rate_hz), round(0.1 * rate_hz)
    last, first = median(signal[-second:]), median(signal[:second])
    pad = size - signal.size
    bridge = np.interp(
        np.arange(pad), [0, fade, pad - fade, pad], [signal[-1], last, first, signal[0]]
    )
    return np.concatenate([signal, bridge])


def _remove_hum(spectrum: np.ndarray, step_hz: float, rate_hz: float) -> None:
    """Slow sampling folds the mains into the heart's own band: at 100 Hz, 60 Hz becomes 40.

    A notch costs a little of the QRS complex, so one is cut only where there is hum.
    """
    width = round(HUM_WIDTH_HZ / step_hz)
    for mains in MAINS_HZ:
        centre = round(abs(mains - rate_hz * round(mains / rate_hz)) / step_hz)
        if not 4 * width <= centre < min(spectrum.size + width // 4, 70 / step_hz):
            continue
        near = spectrum[centre - 4 * width : centre + 4 * width]
        distance = np.abs(np.arange(near.size) / width - 4)
        power = np.square(np.abs(near), dtype=float)
        if power[distance < 0.5].mean() > HUM_CONTRAST * power[distance > 1].mean():
            near *= 1 - np.exp(-(distance**4))


@lru_cache(maxsize=8)
def _gains(bins: int, step_hz: float) -> np.ndarray:
    """Of Butterworth filters run both ways: order 2 below each band, and 4 above, for mains hum."""
    low, high = np.array([WAVE_BAND_HZ, QRS_BAND_HZ]).T[:, :, None]
    hertz = np.arange(bins) * step_hz
    return (hertz**4 / (hertz**4 + low**4) / (1 + (hertz / high) ** 8)).astype(np.float32)
