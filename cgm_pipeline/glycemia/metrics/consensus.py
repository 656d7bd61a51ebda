"""The metrics that the consensus asks every study to report (Battelino et al. 2019 and 2023)."""

from cgm_pipeline.glycemia.metrics.part import Part
from cgm_pipeline.glycemia.metrics.topic import Topic
from cgm_pipeline.glycemia.ranges import above, below

CONSENSUS = Topic(
    "Consensus metrics",
    "Report these first (Battelino et al. 2019 and 2023). Limits are in mg/dL, and hold in both "
    "units: 3.0, 3.9, 7.8, 10.0 and 13.9 mmol/L count as 54, 70, 140, 180 and 250 mg/dL.",
)


@CONSENSUS.metric("Mean", decimals=0)
def mean_mgdl(part: Part) -> float:
    """Mean glucose over time."""
    return part.mean(part.mgdl)


@CONSENSUS.metric("GMI")
def gmi_percent(part: Part) -> float:
    """The glucose management indicator, which estimates HbA1c.

    It is 3.31 + 0.02392 × mean (Bergenstal et al. 2018).
    """
    return 3.31 + 0.02392 * mean_mgdl(part)


@CONSENSUS.metric("SD", decimals=0)
def sd_mgdl(part: Part) -> float:
    """The sample standard deviation of glucose."""
    return part.sd


@CONSENSUS.metric("CV")
def cv_percent(part: Part) -> float:
    """The coefficient of variation: the SD as a share of the mean."""
    return 100 * part.sd / mean_mgdl(part)


@CONSENSUS.metric("Time in {70}–{180}")
def in_range_percent(part: Part) -> float:
    """Time in range."""
    return _within(part, 70, 180)


@CONSENSUS.metric("Time in {70}–{140}")
def tight_range_percent(part: Part) -> float:
    """Time in the tight range."""
    return _within(part, 70, 140)


@CONSENSUS.metric("Time <{70}")
def below_range_percent(part: Part) -> float:
    """Time below range, both low and very low."""
    return part.percent(below(part.mgdl, 70))


@CONSENSUS.metric("Time in {54}–{69}", own_row=False)
def low_percent(part: Part) -> float:
    """Time low, but not very low."""
    return part.percent(below(part.mgdl, 70) & ~below(part.mgdl, 54))


@CONSENSUS.metric("Time <{54}")
def very_low_percent(part: Part) -> float:
    """Time very low."""
    return part.percent(below(part.mgdl, 54))


@CONSENSUS.metric("Time >{180}")
def above_range_percent(part: Part) -> float:
    """Time above range, both high and very high."""
    return part.percent(above(part.mgdl, 180))


@CONSENSUS.metric("Time in {181}–{250}", own_row=False)
def high_percent(part: Part) -> float:
    """Time high, but not very high."""
    return part.percent(above(part.mgdl, 180) & ~above(part.mgdl, 250))


@CONSENSUS.metric("Time >{250}")
def very_high_percent(part: Part) -> float:
    """Time very high."""
    return part.percent(above(part.mgdl, 250))


@CONSENSUS.metric("Target's lower limit", own_row=False, compared=False, is_count=True)
def target_low_mgdl(part: Part) -> int:
    """The lower limit of the patient's `target_range`."""
    return part.target[0]


@CONSENSUS.metric("Target's upper limit", own_row=False, compared=False, is_count=True)
def target_high_mgdl(part: Part) -> int:
    """The upper limit of the patient's `target_range`."""
    return part.target[1]


@CONSENSUS.metric("Time below own target", own_row=False)
def below_target_percent(part: Part) -> float:
    """Time below the patient's `target_range`."""
    return part.percent(below(part.mgdl, part.target[0]))


@CONSENSUS.metric("Time in own target", own_row=False)
def in_target_percent(part: Part) -> float:
    """Time within the patient's `target_range`."""
    return _within(part, *part.target)


@CONSENSUS.metric("Time above own target", own_row=False)
def above_target_percent(part: Part) -> float:
    """Time above the patient's `target_range`."""
    return part.percent(above(part.mgdl, part.target[1]))


def _within(part: Part, low: int, high: int) -> float:
    return part.percent(~below(part.mgdl, low) & ~above(part.mgdl, high))
