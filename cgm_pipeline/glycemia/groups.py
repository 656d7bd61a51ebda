"""A cohort's metrics by group and period, and differences with intervals that resample patients."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

from cgm_pipeline.glycemia.columns import DIFFERENCES, QUARTILES
from cgm_pipeline.glycemia.metrics.catalogue import COMPARED
from cgm_pipeline.glycemia.options import EVERYONE, WHOLE_RECORD

RESAMPLES = 4000
# With fewer patients, even the whole range of their values holds the truth under 90% of the time.
FEWEST_IN_A_GROUP, FEWEST_PAIRED = 3, 5
MOST_FOR_ALL_PAIRS = 4
_CONTROL = re.compile("control|placebo|sham|usual|standard", re.IGNORECASE)
PARTS = ("whole", "night", "daytime")


@dataclass(frozen=True)
class _Contrast:
    """The median of `values`, less that of `reference` if there is one. Rows are patients."""

    labels: tuple[str, str, str, str]  # group, versus_group, period, versus_period
    values: pd.DataFrame
    reference: pd.DataFrame | None = None


def quartiles(metrics: pd.DataFrame) -> pd.DataFrame:
    """Of each metric of the long table, over the patients who have it."""
    rows = []
    for part, group, period, values in _cells(metrics):
        for metric, own in zip(COMPARED, _sorted_columns(values), strict=True):
            levels = _quantiles(own, [0.5, 0.25, 0.75]) if own.size else [np.nan] * 3
            rows.append((group, period, part, metric, own.size, *levels))
    return pd.DataFrame(rows if len(metrics) else [], columns=QUARTILES)


def differences(metrics: pd.DataFrame) -> pd.DataFrame:
    """Between groups, between periods in the same patients, and between the groups' changes."""
    cells = {(part, group, period): values for part, group, period, values in _cells(metrics)}
    rows = []
    for part in PARTS:
        own = {key[1:]: values for key, values in cells.items() if key[0] == part}
        for contrast in _contrasts(own, group_names(metrics), period_names(metrics)):
            sides = [side for side in (contrast.values, contrast.reference) if side is not None]
            for metric, *samples in zip(COMPARED, *map(_sorted_columns, sides), strict=True):
                counts = [sample.size for sample in samples]
                reference_count = counts[1] if len(counts) > 1 else None
                estimate = _estimate(samples)
                rows.append((*contrast.labels, part, metric, counts[0], reference_count, *estimate))
    return pd.DataFrame(rows, columns=DIFFERENCES).astype({"versus_patients": "Int64"})


def group_names(metrics: pd.DataFrame) -> list[str]:
    """A control group first, since differences subtract the earlier group; then by the alphabet."""
    names = sorted(set(metrics["group"]) - {""}, key=lambda name: (name.casefold(), name))
    return sorted(names, key=lambda name: not _CONTROL.match(name))


def period_names(metrics: pd.DataFrame) -> list[str]:
    """In the order in which most patients had them."""
    rows = metrics[(metrics["part"] == "whole") & (metrics["period"] != WHOLE_RECORD)]
    places = rows.groupby("patient").cumcount().groupby(rows["period"], sort=False).mean()
    return places.sort_values(kind="stable").index.tolist()


def _cells(metrics: pd.DataFrame) -> Iterator[tuple[str, str, str, pd.DataFrame]]:
    rows = metrics[metrics["part"].isin(PARTS) & (metrics["readings"] > 0)].set_index("patient")
    values, periods = rows[COMPARED].astype(float), [WHOLE_RECORD, *period_names(metrics)]
    for part in PARTS:
        for group in (EVERYONE, *group_names(metrics)):
            members = (rows["part"] == part) & ((rows["group"] == group) | (group == EVERYONE))
            for period in periods:
                yield part, group, period, values[(members & (rows["period"] == period)).to_numpy()]


def _contrasts(
    cells: dict[tuple[str, str], pd.DataFrame], groups: list[str], periods: list[str]
) -> Iterator[_Contrast]:
    for period in (WHOLE_RECORD, *periods):
        for first, second in _pairs(groups):
            yield _Contrast(
                (second, first, period, ""), cells[second, period], cells[first, period]
            )
    for before, after in _pairs(periods):
        changes = {name: cells[name, after] - cells[name, before] for name in (EVERYONE, *groups)}
        for group, change in changes.items():
            yield _Contrast((group, "", after, before), change)
        for first, second in _pairs(groups):
            yield _Contrast((second, first, after, before), changes[second], changes[first])


def _pairs(names: list[str]) -> list[tuple[str, str]]:
    if len(names) <= MOST_FOR_ALL_PAIRS:
        return list(combinations(names, 2))
    return [(names[0], other) for other in names[1:]]


def _sorted_columns(values: pd.DataFrame) -> list[np.ndarray]:
    return [column[~np.isnan(column)] for column in np.sort(values.to_numpy(), axis=0).T]


def _quantiles(ordered: np.ndarray, shares: list[float]) -> np.ndarray:
    """As np.quantile, whose overhead would dominate over thousands of small samples."""
    return np.interp(shares, np.linspace(0, 1, ordered.size), ordered)


def _estimate(samples: list[np.ndarray]) -> tuple[float, float, float, str]:
    """The difference, its 95% percentile interval, and why that is missing."""
    smallest = min(sample.size for sample in samples)
    if not smallest:
        return np.nan, np.nan, np.nan, "no patients to compare"
    signed = list(zip((1, -1), samples, strict=False))
    difference = sum(sign * _quantiles(sample, [0.5])[0] for sign, sample in signed)
    fewest = FEWEST_PAIRED if len(samples) == 1 else FEWEST_IN_A_GROUP
    if smallest < fewest:
        return difference, np.nan, np.nan, f"an interval needs {fewest} patients"
    resampled = np.zeros(RESAMPLES)
    for sign, sample in signed:
        resampled += sign * sample[_middles(sample.size, stream=sign > 0)].mean(axis=0)
    low, high = _quantiles(np.sort(resampled), [0.025, 0.975])
    return difference, low, high, ""


@cache
def _middles(patients: int, stream: bool) -> np.ndarray:
    """The two middle ranks of each resample, which give its median for any sorted metric."""
    draws = np.random.default_rng([patients, stream]).integers(patients, size=(patients, RESAMPLES))
    return np.sort(draws, axis=0)[[(patients - 1) // 2, patients // 2]]
