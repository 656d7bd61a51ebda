"""Indices that weigh each reading by its risk. Their constants are fixed, whatever the target."""

import numpy as np

from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE, above, below, percent, range_shares
from cgm_pipeline.glycemia.trace import Trace, stretches
from cgm_pipeline.glycemia.variability import sd
from cgm_pipeline.units import DAY


def gri(trace: Trace) -> float:
    """The glycemia risk index (Klonoff et al. 2022)."""
    share = range_shares(trace.mgdl, CONSENSUS_RANGE)
    lows = share["very_low_percent"] + 0.8 * share["low_percent"]
    highs = share["very_high_percent"] + 0.5 * share["high_percent"]
    return min(3.0 * lows + 1.6 * highs, 100.0)


def lbgi(trace: Trace) -> float:
    """The low blood glucose index (Kovatchev et al. 2006)."""
    return np.maximum(-_signed_risk(trace.mgdl), 0).mean()


def hbgi(trace: Trace) -> float:
    """The high blood glucose index (Kovatchev et al. 2006)."""
    return np.maximum(_signed_risk(trace.mgdl), 0).mean()


def adrr(trace: Trace) -> float:
    """The average daily risk range: a day's worst low and worst high (Kovatchev et al. 2006)."""
    day_starts, _ = stretches(trace.clock // DAY, 0)
    low = -_signed_risk(np.minimum.reduceat(trace.mgdl, day_starts))
    high = _signed_risk(np.maximum.reduceat(trace.mgdl, day_starts))
    return (np.maximum(low, 0) + np.maximum(high, 0)).mean()


def _signed_risk(mgdl: np.ndarray) -> np.ndarray:
    """From −100 at 20 mg/dL, through 0 at 112.5, to 100 at 600."""
    symmetric = 1.509 * (np.log(mgdl) ** 1.084 - 5.381)
    return 10 * symmetric * np.abs(symmetric)


def grade(trace: Trace) -> float:
    """The glycemic risk assessment diabetes equation (Hill et al. 2007)."""
    mmol = np.maximum(trace.mgdl / 18, 1.5)  # the score has no value at 1, and is capped by 1.5
    return np.minimum(425 * (np.log10(np.log10(mmol)) + 0.16) ** 2, 50).mean()


def cogi(trace: Trace) -> float:
    """The CGM index, on which 100 is best (Leelarathna et al. 2020)."""
    low, high = below(trace.mgdl, CONSENSUS_RANGE[0]), above(trace.mgdl, CONSENSUS_RANGE[1])
    few_lows = np.interp(percent(low), [0, 15], [100, 0])
    steadiness = np.interp(sd(trace), [18, 108], [100, 0])
    return float(0.5 * percent(~low & ~high) + 0.35 * few_lows + 0.15 * steadiness)


def j_index(trace: Trace) -> float:
    """Wojcicki 1995."""
    return 0.001 * (trace.mgdl.mean() + sd(trace)) ** 2


def m_value(trace: Trace) -> float:
    """Schlichtkrull et al. 1965, about 90 mg/dL and without the term for the range."""
    return (np.abs(10 * np.log10(trace.mgdl / 90)) ** 3).mean()


def igc(trace: Trace) -> float:
    """The index of glycemic control (Rodbard 2009)."""
    under, over = 80 - trace.mgdl, trace.mgdl - 140
    return ((under[under > 0] ** 2).sum() + (over[over > 0] ** 1.1).sum()) / (30 * trace.mgdl.size)
