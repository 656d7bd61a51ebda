"""How much independent evidence there is in series whose neighbouring rows are alike."""

import numpy as np

LAG_SHARE = 0.25  # of the rows; correlations at longer lags rest on too few pairs


def autocorrelation(series: np.ndarray) -> np.ndarray:
    """Along the first axis, from lag 0. It is taken about zero, so a lasting offset counts."""
    rows = len(series)
    size = 1 << (2 * rows - 1).bit_length()
    power = np.abs(np.fft.rfft(series, size, axis=0)) ** 2
    products = np.fft.irfft(power, size, axis=0)[: int(LAG_SHARE * rows) + 1]
    return products / np.maximum(products[0], np.finfo(float).tiny)


def stretches_in_product(first: np.ndarray, second: np.ndarray) -> float:
    """The number of independent rows that would pin the mean of first · second as well.

    This is Bartlett's formula. It gives the spread of that mean over time-shifted copies of one
    series, which keep their own dependence but are unrelated to the other.
    """
    shared = autocorrelation(first) @ autocorrelation(second)
    return float(len(first) / max(2 * shared - 1, 1))


def stretches_in_mean(series: np.ndarray) -> float:
    """The same for the mean of one series, from its correlations up to where they die out."""
    correlations = autocorrelation(series - series.mean())
    # In pairs (Geyer 1992), so that a series which alternates is not cut short at lag 1.
    pairs = correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1)
    lasting = pairs[np.logical_and.accumulate(pairs > 0)]
    return float(len(series) / max(2 * lasting.sum() - 1, 1))
