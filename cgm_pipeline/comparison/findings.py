"""The whole comparison on one system, for a job or a notebook."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.comparison import compare
from cgm_pipeline.comparison.assumptions import check_assumptions
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.comparison.results import Findings
from cgm_pipeline.comparison.verdict import best_methods, comparison_verdict
from cgm_pipeline.data.settings import checked
from cgm_pipeline.errors import InputError
from cgm_pipeline.windows.system import TupleSystem


def compare_methods(system: TupleSystem, *, threads: int = 1, **settings: Any) -> pd.DataFrame:
    """Run every method on a system, under Bernoulli missingness and under its own mask.

    Parameters
    ----------
    system : TupleSystem
        From `make_system` or `load_system`.
    threads : int
        Repeats that run side by side. The numbers do not depend on it.
    **settings
        The config keys `steps`, `step_size`, `repeats` and `seed`.

    Returns
    -------
    DataFrame
        The system's rows of `comparison.csv`, without `patient`.
    """
    if not isinstance(system, TupleSystem):
        raise InputError("system", "it is not a TupleSystem", "Use make_system or load_system")
    result = compare_all(system, checked(Fit, settings, "compare_methods"), threads)
    return result.table.assign(data_label=system.label)


def compare_all(system: TupleSystem, fit: Fit, threads: int) -> compare.Comparison:
    """The paper's three methods, and then the further ones."""
    result = compare.compare(system, fit, system.missingness, threads)
    further = compare.further_rows(system, system.missingness, fit.seed)
    rows = result.table.to_dict("records") + further.to_dict("records")
    return replace(result, table=pd.DataFrame(rows))


def describe(system: TupleSystem, result: compare.Comparison, seed: int) -> Findings:
    checks, stored = check_assumptions(system), system.mask[:, :: system.tuple_size]
    masks = {compare.BERNOULLI: compare.bernoulli_example(system, seed), system.missingness: stored}
    return Findings(
        rows=len(stored),
        slots=stored.shape[1],
        features=system.features,
        p=system.p,
        missingness=system.missingness,
        has_gaps=bool(np.isnan(system.C).any()),
        start_error=result.start_error,
        r_squared=compare.explained_share(system),
        checks=checks,
        best={str(kind): best_methods(rows) for kind, rows in result.table.groupby("missingness")},
        verdict=comparison_verdict(result.table, result.start_error, checks),
        masks={kind: mask[: compare.PICTURED_ROWS].tolist() for kind, mask in masks.items()},
    )
