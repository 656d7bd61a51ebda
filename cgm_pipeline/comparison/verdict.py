"""What a comparison shows, in sentences computed from its numbers."""

import pandas as pd

from cgm_pipeline.comparison.assumptions import Check
from cgm_pipeline.comparison.names import METHOD_NAMES, MISSINGNESS_NAMES
from cgm_pipeline.solvers.descent import METHODS

TIE = 1.05  # errors within this factor count as equal, also when repeats do not overlap
FAR_FROM_LIMIT = 2.0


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
