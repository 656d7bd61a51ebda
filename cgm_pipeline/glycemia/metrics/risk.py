"""Indices that score each reading by its risk. Their constants are fixed, whatever the target."""

import numpy as np

from cgm_pipeline.data.units import DAY
from cgm_pipeline.glycemia.metrics import consensus
from cgm_pipeline.glycemia.metrics.part import Part
from cgm_pipeline.glycemia.metrics.topic import Topic
from cgm_pipeline.glycemia.trace import stretches

RISK = Topic(
    "Risk indices",
    "In these formulas g is glucose in mg/dL, and means are over time. The risk of a reading is "
    "10 f², with f = 1.509 ((ln g)^1.084 − 5.381). It is a low risk where f is below zero.",
)


@RISK.metric("GRI")
def gri(part: Part) -> float:
    """Time low and high, weighted as clinicians rank traces; 0 (best) to 100.

    The glycemia risk index is 3.0 very low + 2.4 low + 1.6 very high + 0.8 high, each in percent
    of the time (Klonoff et al. 2022).
    """
    lows = consensus.very_low_percent(part) + 0.8 * consensus.low_percent(part)
    highs = consensus.very_high_percent(part) + 0.5 * consensus.high_percent(part)
    return min(3.0 * lows + 1.6 * highs, 100.0)


@RISK.metric("LBGI", decimals=2)
def lbgi(part: Part) -> float:
    """How often and how far glucose is low.

    The low blood glucose index is the mean risk, with high risks as 0 (Kovatchev et al. 2006).
    """
    return part.mean(np.maximum(-_signed_risk(part.mgdl), 0))


@RISK.metric("HBGI", decimals=2)
def hbgi(part: Part) -> float:
    """How often and how far glucose is high.

    The high blood glucose index is the mean risk, with low risks as 0 (Kovatchev et al. 2006).
    """
    return part.mean(np.maximum(_signed_risk(part.mgdl), 0))


@RISK.metric("ADRR")
def adrr(part: Part) -> float:
    """The risk of a day's lowest and highest reading, on average.

    The average daily risk range adds each day's worst low risk and worst high risk (Kovatchev et
    al. 2006).
    """
    day_starts, _ = stretches(part.clock // DAY, 0)
    low = -_signed_risk(np.minimum.reduceat(part.mgdl, day_starts))
    high = _signed_risk(np.maximum.reduceat(part.mgdl, day_starts))
    return (np.maximum(low, 0) + np.maximum(high, 0)).mean()


@RISK.metric("GRADE")
def grade(part: Part) -> float:
    """A mean risk that is least near {90}; 0 to 50.

    It is the mean of 425 (log₁₀ log₁₀ (g / 18) + 0.16)², each at most 50 (Hill et al. 2007).
    """
    mmol = np.maximum(part.mgdl / 18, 1.5)  # the score has no value at 1, and is capped by 1.5
    return part.mean(np.minimum(425 * (np.log10(np.log10(mmol)) + 0.16) ** 2, 50))


@RISK.metric("COGI")
def cogi(part: Part) -> float:
    """Time in range, time low and SD in one score; 0 to 100 (best).

    It is 0.5 time in range + 0.35 L + 0.15 S. L falls from 100 to 0 as time below range goes from
    0 to 15%, and S as the SD goes from 18 to 108 mg/dL (Leelarathna et al. 2020).
    """
    few_lows = np.interp(consensus.below_range_percent(part), [0, 15], [100, 0])
    steadiness = np.interp(part.sd, [18, 108], [100, 0])
    return float(0.5 * consensus.in_range_percent(part) + 0.35 * few_lows + 0.15 * steadiness)


@RISK.metric("J-index")
def j_index(part: Part) -> float:
    """Mean and SD in one score.

    It is 0.001 (mean + SD)² (Wojcicki 1995).
    """
    return 0.001 * (consensus.mean_mgdl(part) + part.sd) ** 2


@RISK.metric("M-value")
def m_value(part: Part) -> float:
    """Distance from {90}, on a scale that stresses lows.

    It is the mean of abs(10 log₁₀ (g / 90))³, without the term for the range (Schlichtkrull et al.
    1965).
    """
    return part.mean(np.abs(10 * np.log10(part.mgdl / 90)) ** 3)


@RISK.metric("IGC", decimals=2)
def igc(part: Part) -> float:
    """Distance outside {80}–{140}, with lows weighted more.

    The index of glycemic control is the mean of (80 − g)² / 30 below 80, (g − 140)^1.1 / 30 above
    140, and 0 between (Rodbard 2009a).
    """
    under, over = np.maximum(80 - part.mgdl, 0), np.maximum(part.mgdl - 140, 0)
    return part.mean(under**2 + over**1.1) / 30


def _signed_risk(mgdl: np.ndarray) -> np.ndarray:
    """From −100 at 20 mg/dL, through 0 at 112.5, to 100 at 600."""
    symmetric = 1.509 * (np.log(mgdl) ** 1.084 - 5.381)
    return 10 * symmetric * np.abs(symmetric)
