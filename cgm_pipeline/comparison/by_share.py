"""How many gaps each method can bear: its error as more is hidden, at random and in bursts."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cgm_pipeline.comparison.columns import BY_SHARE
from cgm_pipeline.comparison.errors import Errors
from cgm_pipeline.comparison.further_methods import LEAN_ON_COMPLETE_ROWS, flattery, solve_with
from cgm_pipeline.comparison.gaps import Trial, at_random, in_bursts
from cgm_pipeline.comparison.names import EXPERIMENT_SHARE, PAIRWISE
from cgm_pipeline.solvers.descent import METHODS
from cgm_pipeline.solvers.limits import pairwise_update
from cgm_pipeline.windows.system import TupleSystem

SHARES = (0.05, 0.2, EXPERIMENT_SHARE, 0.6)
FITTED_ROWS = 1000  # for the methods without a closed form, evenly spread over the recording
ROWS_PER_COLUMN = 50  # but a wide system gets at least this many


def by_share(system: TupleSystem, seed: int) -> pd.DataFrame:
    """The system's rows of comparison_by_share.csv."""
    errors, rows = Errors(system), []
    random = {share: at_random(system, 1 - share) for share in SHARES}
    for gaps, trials in (("random", random), ("bursts", in_bursts(system, SHARES, seed))):
        for share, trial in trials.items():
            for method, x, note in (*_limits(trial, errors), *_fits(trial, seed)):
                error = float(errors.fitted(x))
                scaled = error * errors.mgdl_per_unit, error / errors.glucose_sd
                rows.append((gaps, share, method, not np.isnan(error), *scaled, note or None))
    return pd.DataFrame(rows, columns=BY_SHARE)


def _limits(trial: Trial, errors: Errors) -> Iterator[tuple[str, np.ndarray, str]]:
    updates = {method: trial.update(method) for method in METHODS}
    # Under random gaps each pair's own rate is p², which leaves ℓ-tuple mSGD as it is.
    updates[PAIRWISE] = updates["tuple_msgd"]
    if trial.mask is not None:
        updates[PAIRWISE] = pairwise_update(trial.A, trial.y, trial.mask)
    for method, update in updates.items():
        if not update.stable:
            yield method, np.full(len(update.b), np.nan), "It has no stable limit."
        elif (limit := errors.rounded(update.limit)) is errors.solution:
            yield method, limit, "Its limit is right by construction."
        else:
            yield method, limit, ""


def _fits(trial: Trial, seed: int) -> Iterator[tuple[str, np.ndarray, str]]:
    m, n = trial.C.shape
    rows = np.linspace(0, m - 1, min(m, max(FITTED_ROWS, ROWS_PER_COLUMN * n))).astype(int)
    some = replace(trial, C=trial.C[rows], y=trial.y[rows], mask=trial.one_mask(seed)[rows])
    for method in LEAN_ON_COMPLETE_ROWS:
        solved = solve_with(method, some.with_nan, some.y, some.tuple_size, seed)
        yield method, solved.x, solved.note or flattery(method, some, exact=False)
