"""The step that all three methods take. It comes from the system, and never from an error."""

import numpy as np

from cgm_pipeline.comparison.gaps import Trial
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.rank import determined
from cgm_pipeline.solvers.descent import METHODS
from cgm_pipeline.windows.system import TupleSystem, whole_rows

PAPER_FEATURES, PAPER_STEP = {"EcgWaveform", "ECGAmplitude"}, 2e-6
FEWEST, MOST = 3.0, 10.0  # time constants that a run lasts; after three, 5% of its way is left
BEARABLE_NOISE = 1e-3  # of the starting error


def step_size(system: TupleSystem, fit: Fit, trials: list[Trial]) -> float:
    """One step for every method under all of `trials`."""
    if fit.step_size != "auto":
        return fit.step_size
    if set(system.features) == PAPER_FEATURES:
        return PAPER_STEP
    C, p = system.C[whole_rows(system.C)], min(trial.p for trial in trials)
    gram = C.T @ C / len(C)
    basis = determined(gram)
    strengths, directions = np.linalg.eigh(basis.T @ gram @ basis)
    whitening = basis @ directions / np.sqrt(strengths)
    gappy, plain = (whitening.T @ _mean_square(system, share) @ whitening for share in (p, 1.0))
    one_constant = 1 / (strengths[0] * fit.steps)
    # A run of K time constants leaves about exp(−2K)/2 of the starting error, and the gaps' noise
    # adds K times `noise`. The sum is least at the K below.
    noise = max(one_constant * np.trace(gappy - plain) / (2 * len(gram)), np.finfo(float).eps)
    constants = np.clip(-np.log(noise) / 2, FEWEST, MOST)
    # Gaps can make a method slower than C is. The step then grows, as far as the noise allows.
    rates = [trial.update(method).slowest for trial in trials for method in METHODS]
    needed = FEWEST * strengths[0] / min((rate for rate in rates if rate > 0), default=np.inf)
    constants = max(constants, min(needed, BEARABLE_NOISE / noise))
    # The mean squared error is sure to fall at any step below twice this.
    stable = 1 / np.linalg.eigvalsh(gappy)[-1]
    return float(f"{min(constants * one_constant, stable):.2g}")  # so that it can be quoted


def _mean_square(system: TupleSystem, p: float) -> np.ndarray:
    """A bound on E[M²], where a step of ℓ-tuple mSGD under random gaps multiplies x by I − αM."""
    rows = np.nan_to_num(system.C)
    fourth = (rows.T * np.square(rows).sum(axis=1)) @ rows / len(rows)
    tuple_of = np.arange(rows.shape[1]) // system.tuple_size
    return fourth / np.where(tuple_of[:, None] == tuple_of, p**2, p)
