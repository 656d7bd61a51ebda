"""What a comparison shows, in sentences computed from its numbers."""

from collections import Counter

import numpy as np
import pandas as pd

from cgm_pipeline.comparison.assumptions import TRUSTED_FROM, Check
from cgm_pipeline.comparison.names import METHOD_NAMES, MISSINGNESS_PHRASES
from cgm_pipeline.solvers.descent import METHODS

TIE = 1.05  # errors within this factor count as equal, also when repeats do not overlap
FAR_FROM_LIMIT = 2.0
LOW_TRUST = 0.5
LEAST_PERCENT = 0.001


def best_methods(rows: pd.DataFrame) -> list[str]:
    """The best of the paper's three, and those that seed noise ties with it."""
    finished = rows[rows["method"].isin(METHODS) & ~rows["diverged"].astype(bool)]
    if finished.empty:
        return []
    ranked = finished.sort_values("solution_error")
    best = ranked.iloc[0]
    overlaps = ranked["solution_error_min"] <= best["solution_error_max"]
    return ranked["method"][
        overlaps | (ranked["solution_error"] <= TIE * best["solution_error"])
    ].tolist()


def method_headline(table: pd.DataFrame, start_error: float) -> str:
    """Which method won on a patient's own gaps, and which on random ones."""
    by_kind = dict(list(table.groupby("missingness")))
    random = best_methods(by_kind.pop("bernoulli"))
    ((kind, rows),) = by_kind.items()
    best = best_methods(rows)
    if best:
        error = rows.loc[rows["method"].isin(best), "solution_error"].min()
        left = f"{_percent(error / start_error)} of the starting error"
        own = f"{_join(best)} {_won(best)}, with {left} left"
        if error >= start_error:
            own = f"none of the three worked: the best ended with {left}"
    else:
        own = "all three failed"
    other = f"{_join(random)} {_won(random)}" if random else "all three failed"
    return f"{MISSINGNESS_PHRASES[str(kind)]}, {own}. {MISSINGNESS_PHRASES['bernoulli']}, {other}."


def comparison_verdict(table: pd.DataFrame, start_error: float, checks: list[Check]) -> list[str]:
    paper = table[table["method"].isin(METHODS)]
    lines = [
        f"{MISSINGNESS_PHRASES[str(kind)]}, {_ranking(rows, start_error)}"
        for kind, rows in paper.groupby("missingness", sort=False)
    ]
    if broken := sum(check.holds is False for check in checks):
        lines.append(
            "The paper assumes that readings go missing at random, but this recording fails "
            f"{broken} of the {len(checks)} checks of that assumption, so ℓ-tuple mSGD may be "
            "biased. The pattern fit (PatternRegressor, in the table below) is made for such gaps."
        )
    return lines


def confidence_verdict(trusted_share: float | None) -> list[str]:
    """A warning if the device itself trusts few of the tuples that the mask keeps."""
    if trusted_share is None or trusted_share >= LOW_TRUST:
        return []
    return [
        f"Quiet is not valid: the device's own confidence reaches {TRUSTED_FROM} in only "
        f"{trusted_share:.1%} of the kept tuples. The rest may hold no heartbeat, so these results "
        "say little about what a good signal would give."
    ]


def cohort_method_headline(comparison: pd.DataFrame) -> str:
    """Which method won most often on the patients' own gaps, from the rows of comparison.csv."""
    own = comparison[comparison["missingness"] != "bernoulli"]
    if own.empty:
        return ""
    bests = [best_methods(rows) for _, rows in own.groupby("patient")]
    wins = Counter(best[0] for best in bests if len(best) == 1)
    opening, patients = "With each recording's own gaps,", count_patients(len(bests))
    if not wins:
        return f"{opening} none of the three was clearly the best ({patients})."
    most, tied = max(wins.values()), sum(len(best) > 1 for best in bests)
    if tied > most:
        ties = f"The best methods tied in {tied} of {patients}."
        return f"{opening} there was no clear winner. {ties}"
    leaders = [method for method in METHODS if wins[method] == most]
    verb = "was" if len(leaders) == 1 else "were each"
    share = f"in {most} of {patients}"
    return f"{opening} {_join(leaders)} {verb} the best {share}."


def cohort_comparison_verdict(comparison: pd.DataFrame) -> list[str]:
    """A line for each kind of missingness, from the rows of comparison.csv."""
    if comparison.empty:
        return []
    lines = []
    for kind, phrase in MISSINGNESS_PHRASES.items():
        by_patient = comparison[comparison["missingness"] == kind].groupby("patient")
        bests = [best_methods(rows) for _, rows in by_patient]
        wins = Counter(best[0] for best in bests if len(best) == 1)
        parts = [f"{METHOD_NAMES[method]} was best in {n}" for method, n in wins.most_common()]
        if tied := sum(len(best) > 1 for best in bests):
            parts.append(f"the best methods tied in {tied}")
        if lost := bests.count([]):
            parts.append(f"all three methods failed in {lost}")
        if parts:
            parts[0] += f" of {count_patients(len(bests))}"
            lines.append(f"{phrase}, {_listed(parts)}.")
    return lines


def count_patients(count: int) -> str:
    return "1 patient" if count == 1 else f"{count} patients"


def _ranking(rows: pd.DataFrame, start_error: float) -> str:
    best, by_method = best_methods(rows), rows.set_index("method")
    if not best:
        return "all three methods failed: their errors grew instead of settling."
    diverged = by_method["diverged"].astype(bool)
    errors = by_method["solution_error"][~diverged].sort_values()
    left = [f"{_percent(e / start_error)} for {METHOD_NAMES[str(m)]}" for m, e in errors.items()]
    text = f"{_join(best)} {_won(best)}. The share of the starting error left was {_listed(left)}."
    if diverged.any():
        failed = _join(by_method.index[diverged].tolist())
        text += f" {failed} failed: the error grew instead of settling."
    if errors.iloc[0] >= start_error:
        text += " No method ended nearer the answer than it began."
    limits = by_method["limit_solution_error"][by_method["limit_stable"].astype(bool)]
    if len(limits) and limits.idxmin() not in best:
        text += f" If the runs went on for ever, {_join([str(limits.idxmin())])} would be best."
    elif len(limits) and (limits > FAR_FROM_LIMIT * errors.reindex(limits.index)).all():
        text += " Longer runs would end further from the answer, not nearer."
    return text


def _won(best: list[str]) -> str:
    return {1: "was the best", len(METHODS): "tied"}.get(len(best), "tied as the best")


def _percent(share: float) -> str:
    if 100 * share < LEAST_PERCENT:
        return f"under {LEAST_PERCENT}%"
    if share >= 0.1:
        return f"{share:,.0%}"
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + "%"


def _join(methods: list[str]) -> str:
    return _listed([METHOD_NAMES[method] for method in methods])


def _listed(parts: list[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last
