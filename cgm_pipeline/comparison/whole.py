"""The whole comparison on one system, for a job or a notebook."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.comparison.assumptions import check_assumptions
from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.comparison.compare import Comparison, compare
from cgm_pipeline.comparison.errors import Errors
from cgm_pipeline.comparison.estimators import check_estimators, estimator_row
from cgm_pipeline.comparison.further_methods import FURTHER_METHODS, further_row
from cgm_pipeline.comparison.names import EXPERIMENT
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.comparison.results import Findings
from cgm_pipeline.comparison.verdict import best_methods, comparison_verdict, method_headline
from cgm_pipeline.data.settings import checked
from cgm_pipeline.errors import InputError
from cgm_pipeline.rank import determined
from cgm_pipeline.windows.system import TupleSystem, whole_rows

PICTURED_ROWS = 500  # of a mask; more would be finer than the pixels
LEAST_COMPLETE_SHARE, LEAST_ROWS_PER_COLUMN = 0.25, 20


def compare_methods(
    system: TupleSystem,
    *,
    threads: int = 1,
    estimators: Mapping[str, Any] | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Run every method on a system, under Bernoulli missingness and under its own mask.

    It warns if some columns of C are copies of others, or if x* rests on few complete rows.

    Parameters
    ----------
    system : TupleSystem
        From `make_system`, `load_system` or `TupleSystem.from_arrays`.
    threads : int
        Repeats that run side by side. The numbers do not depend on it.
    estimators : dict, optional
        Your own scikit-learn estimators or pipelines, by name. A copy of each is fitted under the
        system's own mask, with NaN in the gaps, and is scored by its predictions of the complete
        rows. One that refuses the data gets a row with its reason in `note`.
    **settings
        The config keys `steps`, `step_size`, `hidden_share`, `repeats` and `seed`.

    Returns
    -------
    DataFrame
        The system's rows of `comparison.csv`, without `patient`.
    """
    if not isinstance(system, TupleSystem):
        remedy = "Use make_system, load_system or TupleSystem.from_arrays"
        raise InputError("system", "it is not a TupleSystem", remedy)
    estimators = {} if estimators is None else estimators
    check_estimators(estimators)
    fit = checked(Fit, settings, "compare_methods")
    for text in cautions(system):
        warnings.warn(text, stacklevel=2)
    result = with_further_methods(system, compare(system, fit, threads), fit.seed, estimators)
    return published(result.table).assign(data_label=system.label)


def with_further_methods(
    system: TupleSystem, result: Comparison, seed: int, estimators: Mapping[str, Any]
) -> Comparison:
    """Add a row for each other method under each stored mask."""
    errors, rows = Errors(system), result.table.to_dict("records")
    for trial in (trial for trial in result.trials if trial.mask is not None):
        rows += [further_row(method, trial, errors, seed) for method in FURTHER_METHODS]
        rows += [estimator_row(name, own, trial, errors) for name, own in estimators.items()]
    table = pd.DataFrame(rows, columns=COMPARISON)
    # Only the paper's three are ranked, but every row of a missingness shares its other flags.
    shared = table.groupby("missingness")[["decides", "gaps_matter"]].transform("first")
    return replace(result, table=table.assign(**shared.astype(bool), best=table["best"].eq(True)))


def published(table: pd.DataFrame) -> pd.DataFrame:
    """The experiment is only drawn, since it says nothing of the recording's own gaps."""
    return table[table["missingness"] != EXPERIMENT].reset_index(drop=True)


def cautions(system: TupleSystem) -> list[str]:
    """What makes x* a poor answer to compare the methods by."""
    C, found = system.C[whole_rows(system.C)], []
    (complete, n), m = C.shape, len(system.C)
    if complete < m and complete < max(LEAST_COMPLETE_SHARE * m, LEAST_ROWS_PER_COLUMN * n):
        found.append(
            f"Only {complete:,} of the {m:,} rows are complete, and the reference fit x* rests on "
            "those alone, so the comparison of methods may mislead. Lower slots, or drop a feature "
            "that often has no value."
        )
    basis = determined(C.T @ C)
    if (rank := basis.shape[1]) < n:
        lacking = (1 - np.square(basis).sum(axis=1)).reshape(-1, system.tuple_size).sum(axis=0)
        involved = lacking > 0.01 * lacking.max()
        names = [name for name, is_in in zip(system.features, involved, strict=False) if is_in]
        found.append(
            f"The matrix C is singular: it has rank {rank} with {n} columns, because some columns "
            f"of {' and '.join(names) or 'it'} are copies or combinations of others. The fit x* "
            "shares the weight among them. Drop a feature that others determine, or lower slots."
        )
    return found


def describe(system: TupleSystem, result: Comparison, seed: int) -> Findings:
    checks, table = check_assumptions(system), result.table
    deciding, whole = table[table["decides"]].iloc[0], whole_rows(system.C)
    g, g_hat = system.g[whole], system.g_hat[whole]
    return Findings(
        rows=len(system.C),
        slots=system.C.shape[1] // system.tuple_size,
        features=system.features,
        p=system.p,
        missingness=system.missingness,
        deciding=deciding["missingness"],
        gaps_matter=bool(deciding["gaps_matter"]),
        has_gaps=not whole.all(),
        start_error=result.start_error,
        r_squared=float(1 - np.square(g - g_hat).sum() / np.square(g - g.mean()).sum()),
        checks=checks,
        best={str(kind): best_methods(rows) for kind, rows in table.groupby("missingness")},
        headline=method_headline(table, result.start_error),
        verdict=comparison_verdict(table, result.start_error, checks),
        masks={
            trial.kind: _most_hidden(trial.one_mask(seed)[:, :: system.tuple_size]).tolist()
            for trial in result.trials
        },
    )


def _most_hidden(mask: np.ndarray) -> np.ndarray:
    """The stretch with the most gaps, since a long recording's first rows may have none."""
    starts = range(0, max(len(mask) - PICTURED_ROWS, 0) + 1, PICTURED_ROWS)
    return min((mask[start : start + PICTURED_ROWS] for start in starts), key=np.sum)
