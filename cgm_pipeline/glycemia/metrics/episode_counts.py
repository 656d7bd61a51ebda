"""A count and a weekly rate for each kind of episode."""

from functools import partial

import numpy as np

from cgm_pipeline.glycemia.episodes import BELOW, KINDS, SLOWEST_CADENCE, Kind
from cgm_pipeline.glycemia.metrics.part import Part
from cgm_pipeline.glycemia.metrics.topic import Metric, Topic
from cgm_pipeline.glycemia.trace import UnsupportedError


def _count(kind: str, part: Part) -> int:
    if part.cadence > SLOWEST_CADENCE or part.watched < SLOWEST_CADENCE:
        raise UnsupportedError("needs a reading every 15 minutes, for 15 minutes")
    return int(np.count_nonzero(part.episode_kinds == kind))


def _per_week(kind: str, part: Part) -> float:
    share_watched = min(part.watched / part.extent.possible, 1)
    return 7 * _count(kind, part) / (part.extent.days * share_watched)


def _metrics(name: str, kind: Kind) -> list[Metric]:
    title = name.replace("_", " ").capitalize()
    beyond, back = ("<", "≥") if kind.side == BELOW else (">", "≤")
    onset = "over 120" if kind.onset_min == 121 else kind.onset_min
    count = Metric(
        f"{name}_episodes",
        title,
        f"{onset} min {beyond}{{{kind.limit}}}",
        f"The episode ends with 15 minutes {back}{{{kind.recovered}}}.",
        partial(_count, name),
        own_row=False,
        compared=False,  # counts grow with wear, so their rates are compared
        is_count=True,
    )
    rate = Metric(
        f"{name}_episodes_per_week",
        f"{title} episodes a week",
        "The count, divided by the weeks of wear.",
        "",
        partial(_per_week, name),
        own_row=name in ("low", "high"),
    )
    return [count, rate]


EPISODES = Topic(
    "Episodes",
    "Each count is of the episodes that start with these consecutive minutes beyond a limit "
    "(Battelino et al. 2023). An episode belongs to the day, night and period in which it starts.",
    [metric for name, kind in KINDS.items() for metric in _metrics(name, kind)],
)
