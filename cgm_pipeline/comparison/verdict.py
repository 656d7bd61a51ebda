"""What a comparison shows, in sentences. Its table's `best` and `gaps_matter` have decided it."""

import numpy as np
import pandas as pd

from cgm_pipeline.comparison.assumptions import TRUSTED_FROM, Check
from cgm_pipeline.comparison.names import BERNOULLI, EXPERIMENT, METHOD_NAMES, MISSINGNESS_PHRASES
from cgm_pipeline.solvers.descent import METHODS

LOW_TRUST = 0.5
LEAST_PERCENT, LEAST_MGDL = 0.001, 0.001


def best_methods(rows: pd.DataFrame) -> list[str]:
    return rows["method"][rows["best"].astype(bool)].tolist()


def method_headline(table: pd.DataFrame, start_error: float) -> str:
    """Which method won on a patient's own gaps, and which on random ones."""
    own, random = _ranked_kinds(table)[:2]
    if not own["gaps_matter"].all():
        return _too_few(own)
    kinds = [rows for rows in (own, random) if rows["gaps_matter"].all()]
    return " ".join(_winner(rows, start_error) for rows in kinds)


def comparison_verdict(table: pd.DataFrame, start_error: float, checks: list[Check]) -> list[str]:
    """The headline's sentences, each with its detail."""
    own, *others = _ranked_kinds(table)
    matter = own["gaps_matter"].all()
    lines = [] if matter else [_too_few(own)]
    # Random gaps as few as the recording's own need no verdict either.
    others = [rows for rows in others if matter or rows["p"].iloc[0] < own["p"].iloc[0] - 0.01]
    for rows in (own, *others):
        if rows["gaps_matter"].all():
            lines.append(f"{_winner(rows, start_error)} {_detail(rows, start_error)}".strip())
    if matter and (broken := sum(check.holds is False for check in checks)):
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


def count_patients(count: int) -> str:
    return "1 patient" if count == 1 else f"{count} patients"


def in_mgdl(error: float) -> str:
    return f"{_two_digits(max(error, LEAST_MGDL))} mg/dL"


def _ranked_kinds(table: pd.DataFrame) -> list[pd.DataFrame]:
    """The three methods' rows under the deciding mask, random gaps, and any experiment."""
    paper = table[table["method"].isin(METHODS)]
    kinds = [paper["decides"], *(paper["missingness"] == kind for kind in (BERNOULLI, EXPERIMENT))]
    return [paper[chosen].set_index("method", drop=False) for chosen in kinds if chosen.any()]


def _too_few(rows: pd.DataFrame) -> str:
    hidden, worst = 1 - rows["p"].iloc[0], rows["limit_error_mgdl"].max()
    if not hidden:
        return "This recording has no gaps, so there are too few to matter."
    text = f"The gaps are too few to matter: {_percent(hidden)} of the slots are missing"
    if np.isnan(worst):
        return f"{text}."
    return f"{text}, and they move no method's fit by more than {in_mgdl(worst)}."


def _winner(rows: pd.DataFrame, start_error: float) -> str:
    opening, best = MISSINGNESS_PHRASES[rows["missingness"].iloc[0]], best_methods(rows)
    if not best:
        return f"{opening}, all three methods failed, because none has a stable limit."
    first = rows.loc[rows.loc[best, "limit_solution_error"].idxmin()]
    share, mgdl = first["limit_solution_error"] / start_error, first["limit_error_mgdl"]
    if share >= 1:
        return (
            f"{opening}, none of the three worked: even the nearest limit, that of {_join(best)}, "
            "is further from the true weights than zero is, "
            f"with {_percent(share)} of the starting error."
        )
    won = {1: "was the best", len(METHODS): "tied"}.get(len(best), "tied as the best")
    if not share:
        return f"{opening}, {_join(best)} {won}, with no error left at the limit."
    off = "" if np.isnan(mgdl) else f" and a fit that is off by {in_mgdl(mgdl)}"
    return (
        f"{opening}, {_join(best)} {won}, with {_percent(share)} of the starting error left{off}."
    )


def _detail(rows: pd.DataFrame, start_error: float) -> str:
    stable, parts = rows["limit_stable"].astype(bool), []
    for method, row in rows[stable & ~rows["best"].astype(bool)].iterrows():
        left, mgdl = _percent(row["limit_solution_error"] / start_error), row["limit_error_mgdl"]
        off = "" if np.isnan(mgdl) else f", and its fit is off by {in_mgdl(mgdl)}"
        parts.append(f"{METHOD_NAMES[str(method)]} ends with {left} of the starting error{off}.")
    if stable.any() and not stable.all():
        parts.append(f"No step size makes {_join(rows.index[~stable].tolist(), 'or')} converge.")
    if short := rows.index[stable & ~rows["settled"].astype(bool)].tolist():
        parts.append(f"The runs of {_join(short)} did not reach their limit, on which this rests.")
    return " ".join(parts)


def _percent(share: float) -> str:
    if 100 * share < LEAST_PERCENT:
        return f"under {LEAST_PERCENT}%"
    return f"{share:,.0%}" if share >= 0.1 else f"{_two_digits(100 * share)}%"


def _two_digits(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _join(methods: list[str], word: str = "and") -> str:
    *others, last = (METHOD_NAMES[method] for method in methods)
    return f"{', '.join(others)} {word} {last}" if others else last
