"""The step that all three methods take. It comes from the matrix, and never from a result."""

import numpy as np

from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.rank import determined
from cgm_pipeline.windows.system import TupleSystem, whole_rows

PAPER_FEATURES, PAPER_STEP = {"EcgWaveform", "ECGAmplitude"}, 2e-6
TIME_CONSTANTS = (3.0, 10.0)  # of the slowest direction; the fewest and the most that a run lasts


def step_size(system: TupleSystem, fit: Fit, p: float) -> float:
    """`p` is the least observed share under which the step will be taken."""
    if fit.step_size != "auto":
        return fit.step_size
    if set(system.features) == PAPER_FEATURES:
        return PAPER_STEP
    C = system.C[whole_rows(system.C)]
    gram = C.T @ C / len(C)
    basis = determined(gram)
    strengths, directions = np.linalg.eigh(basis.T @ gram @ basis)
    whitening = basis @ directions / np.sqrt(strengths)
    gappy, plain = (whitening.T @ _mean_square(system, share) @ whitening for share in (p, 1.0))
    one_constant = 1 / (strengths[0] * fit.steps)
    # A run of K time constants leaves about exp(−2K)/2 of the starting error, and the gaps' noise
    # adds K times `noise`. The sum is least at the K below.
    noise = one_constant * np.trace(gappy - plain) / (2 * len(gram))
    constants = np.clip(-np.log(max(noise, np.finfo(float).tiny)) / 2, *TIME_CONSTANTS)
    # The mean squared error is sure to fall at any step below twice this.
    stable = 1 / np.linalg.eigvalsh(gappy)[-1]
    return float(f"{min(constants * one_constant, stable):.2g}")  # so that it can be quoted


def _mean_square(system: TupleSystem, p: float) -> np.ndarray:
    """A bound on E[M²], where a step of ℓ-tuple mSGD under random gaps multiplies x by I − αM."""
    rows = np.nan_to_num(system.C)
    fourth = (rows.T * np.square(rows).sum(axis=1)) @ rows / len(rows)
    tuple_of = np.arange(rows.shape[1]) // system.tuple_size
    return fourth / np.where(tuple_of[:, None] == tuple_of, p**2, p)
