"""How far a solution is from x*."""

from functools import cache

import numpy as np

from cgm_pipeline.comparison.gaps import Trial
from cgm_pipeline.windows.system import TupleSystem, least_squares, whole_rows

ROUNDING = 1e-18  # of the starting error; a limit that is nearer than this is x* itself


class Errors:
    """The errors of any number of solutions, each in O(n²). The last axis of x is the column."""

    def __init__(self, system: TupleSystem) -> None:
        whole = whole_rows(system.C)
        self.C, self.solution = system.C[whole], least_squares(system.C, system.g)
        self.start = float(self.solution @ self.solution)
        self.mgdl_per_unit = float(system.scaling.get("glucose_std_mgdl", np.nan))
        self.glucose_sd = float(system.g.std()) or np.nan
        self._full = _triangle(self.C, system.g_hat[whole])
        self._masked = cache(lambda trial: _triangle(trial.A, trial.y))

    def of(self, x: np.ndarray, trial: Trial) -> dict[str, np.ndarray]:
        """By their columns in comparison.csv."""
        with np.errstate(all="ignore"):
            errors = {
                "solution_error": np.square(x - self.solution).sum(-1),
                "residual": _residual(self._full, x),
            }
            if trial.mask is not None:
                errors["masked_residual"] = _residual(self._masked(trial), x)
            return errors | {"error_mgdl": self.fitted(x) * self.mgdl_per_unit}

    def fitted(self, x: np.ndarray) -> np.ndarray:
        """The root mean square of C(x − x*) over the complete rows, in the units of g."""
        gaps = (x - self.solution) @ self._full[:, :-1].T
        return np.sqrt(np.square(gaps).sum(-1) / len(self.C))

    def rounded(self, limit: np.ndarray) -> np.ndarray:
        """So that no method wins by rounding."""
        exact = np.square(limit - self.solution).sum() <= ROUNDING * self.start
        return self.solution if exact else limit


def _triangle(A: np.ndarray, y: np.ndarray) -> np.ndarray:
    """R with ‖R(x, −1)‖ = ‖Ax − y‖."""
    return np.asarray(np.linalg.qr(np.column_stack([A, y]), mode="r"))


def _residual(triangle: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.square(x @ triangle[:, :-1].T - triangle[:, -1]).sum(-1)
