"""What a comparison shows, in sentences computed from its numbers."""

from collections import Counter

import pandas as pd

from cgm_pipeline.comparison.assumptions import TRUSTED_FROM, Check
from cgm_pipeline.comparison.names import METHOD_NAMES, MISSINGNESS_NAMES
from cgm_pipeline.solvers.descent import METHODS

TIE = 1.05  # errors within this factor count as equal, also when repeats do not overlap
FAR_FROM_LIMIT = 2.0
LOW_TRUST = 0.5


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


def comparison_verdict(table: pd.DataFrame, start_error: float, checks: list[Check]) -> list[str]:
    paper = table[table["method"].isin(METHODS)]
    lines = [
        f"{MISSINGNESS_NAMES[str(kind)]}: {_ranking(rows, start_error)}"
        for kind, rows in paper.groupby("missingness", sort=False)
    ]
    if broken := sum(check.holds is False for check in checks):
        lines.append(
            f"The stored mask breaks {broken} of the {len(checks)} assumptions of ℓ-tuple mSGD, so "
            "its guarantee of no bias does not apply to it."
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


def cohort_comparison_verdict(comparison: pd.DataFrame) -> list[str]:
    """A line for each kind of missingness, from the rows of comparison.csv."""
    if comparison.empty:
        return []
    lines = []
    for kind, name in MISSINGNESS_NAMES.items():
        by_patient = comparison[comparison["missingness"] == kind].groupby("patient")
        bests = [best_methods(rows) for _, rows in by_patient]
        wins = Counter(best[0] for best in bests if len(best) == 1)
        parts = [
            f"{METHOD_NAMES[method]} ends nearest x* in {n}" for method, n in wins.most_common()
        ]
        if tied := sum(len(best) > 1 for best in bests):
            parts.append(f"the best methods tie in {tied}")
        if lost := bests.count([]):
            parts.append(f"all diverge in {lost}")
        if bests:
            lines.append(f"{name}, {count_patients(len(bests))}: {'; '.join(parts)}.")
    return lines


def count_patients(count: int) -> str:
    return "1 patient" if count == 1 else f"{count} patients"


def _ranking(rows: pd.DataFrame, start_error: float) -> str:
    best, by_method = best_methods(rows), rows.set_index("method")
    if not best:
        return "all three methods diverged."
    diverged = by_method["diverged"].astype(bool)
    errors = by_method["solution_error"][~diverged].sort_values()
    figures = ", ".join(f"{METHOD_NAMES[str(m)]} {error:.2g}" for m, error in errors.items())
    outcome = "ends nearest x*" if len(best) == 1 else "cannot be told apart"
    text = f"{_join(best)} {outcome} (‖x−x*‖²: {figures})."
    if diverged.any():
        text += f" {_join(by_method.index[diverged].tolist())} diverged."
    if errors.iloc[0] >= start_error:
        text += f" None improves on the start, x = 0 ({start_error:.2g})."
    limits = by_method["limit_solution_error"][by_method["limit_stable"].astype(bool)]
    if len(limits) and limits.idxmin() not in best:
        text += f" In the limit {_join([str(limits.idxmin())])} would be nearest."
    elif len(limits) and (limits > FAR_FROM_LIMIT * errors.reindex(limits.index)).all():
        text += " None has reached its limit, which is worse."
    return text


def _join(methods: list[str]) -> str:
    *others, last = (METHOD_NAMES[method] for method in methods)
    return f"{', '.join(others)} and {last}" if others else last
