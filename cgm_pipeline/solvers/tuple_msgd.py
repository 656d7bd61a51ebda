"""ℓ-tuple mSGD as a scikit-learn estimator."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state

from cgm_pipeline.solvers.base import (
    MomentBasedRegressor,
    Probability,
    TupleSize,
    require_count,
    require_number,
)
from cgm_pipeline.solvers.descent import (
    STORED_MASK,
    VECTOR_MIN_STEPS,
    Correction,
    Descent,
    Schedule,
    draws,
    seed_key,
)
from cgm_pipeline.solvers.moments import ROUNDING, is_indefinite, unit_diagonal
from cgm_pipeline.solvers.shrinkage import tuple_basis

AUTO_STEPS = (500_000, 30_000_000)
AUTO_EPOCHS = 40
AUTO_TIME_CONSTANTS = 30  # of the slowest direction; the averaged half starts after 15
BLOW_UP = 1e6  # predictions with this many times the mean square of y have diverged


class DivergedError(ValueError):
    """The iterates grew without bound."""


@dataclass(frozen=True)
class _Problem:
    """A chunk in the coordinates that the descent runs in."""

    A: np.ndarray
    y: np.ndarray
    correction: Correction
    basis: np.ndarray  # times the iterate gives the coefficients
    ridge: np.ndarray
    mu: float  # the smallest curvature
    blow_up: float


class TupleMSGDRegressor(MomentBasedRegressor):
    """ℓ-tuple mSGD: stochastic gradient descent that stays unbiased when tuples are missing (NaN).

    ``tuple_size=1`` is mSGD, and ``p=1`` is SGD with zeros in the gaps. With a numeric
    `step_size` and ``fit_intercept=False`` the iteration is exactly that of Huynh, Ma and Strand.
    A run of 500,000 steps or more compiles a kernel for its tuple layout, once per installation
    and kind of processor.

    Parameters
    ----------
    tuple_size : int or sequence of int, default=1
        Columns per tuple, or the size of each tuple. A partly missing tuple counts as missing.
    p : float, sequence of float or None, default=None
        Probability that a tuple is observed: one for all, one per tuple, or measured per tuple.
    step_size : float or "auto", default="auto"
        The constant step, or 1/μ under ``schedule="inverse"``. For a constant step "auto"
        rescales the columns (unless `radius` is set) and picks a stable size.
    n_steps : int or None, default=None
        Steps per call. None means enough to converge in `fit`, and one pass in `partial_fit`.
    schedule : {"constant", "inverse"}, default="constant"
        "inverse" takes the paper's 1/(μk) steps, which need `radius`.
    radius : float or None, default=None
        Project the coefficients onto the ball of this radius after each step.
    average : bool or "auto", default="auto"
        Return the mean of the later iterates (about the last half). "auto" does so when
        `step_size` is "auto".
    batch_size : int, default=1
        Rows per step.
    ridge : float, default=0.0
        Adds ``ridge / 2 * ||coef||²`` to half the mean squared error.
    fit_intercept : bool, default=True
    random_state : int, RandomState or None, default=None
    shrink : bool, default=True
        Lift every direction of X above the noise that the gaps cause, here and in `predict`, by an
        amount that vanishes as rows grow or gaps close. False gives the exact estimator.
        A numeric `step_size` keeps the iteration exact, so that only `predict` is affected.

    Attributes
    ----------
    coef_ : ndarray of shape (n_features,)
    intercept_ : float
    p_ : ndarray of shape (n_tuples,)
    step_size_ : float
    n_steps_ : int
        Steps taken so far.
    repaired_ : bool
        Whether a ridge was added because the corrected matrix was indefinite ("auto" steps only).
    shrinkage_ : ndarray of shape (n_features,)
        The share of its own variance that `shrink` added to each column.
    mean_, covariance_ : ndarray
        Of the features; `predict` fills gaps from them.

    Examples
    --------
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(20_000, 4))
    >>> y = X @ [1.0, 2.0, 3.0, 4.0]
    >>> X[np.repeat(rng.random((20_000, 2)) < 0.3, 2, axis=1)] = np.nan
    >>> TupleMSGDRegressor(tuple_size=2, random_state=0).fit(X, y).coef_.round()
    array([1., 2., 3., 4.])
    """

    def __init__(
        self,
        tuple_size: TupleSize = 1,
        *,
        p: Probability = None,
        step_size: float | Literal["auto"] = "auto",
        n_steps: int | None = None,
        schedule: Literal["constant", "inverse"] = "constant",
        radius: float | None = None,
        average: bool | Literal["auto"] = "auto",
        batch_size: int = 1,
        ridge: float = 0.0,
        fit_intercept: bool = True,
        random_state: Any = None,
        shrink: bool = True,
    ) -> None:
        self.tuple_size = tuple_size
        self.p = p
        self.step_size = step_size
        self.n_steps = n_steps
        self.schedule = schedule
        self.radius = radius
        self.average = average
        self.batch_size = batch_size
        self.ridge = ridge
        self.fit_intercept = fit_intercept
        self.random_state = random_state
        self.shrink = shrink

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit from zero, drawing rows uniformly with replacement."""
        self._forget()
        return self._update(X, y, streaming=False)

    def partial_fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Go on with a chunk of a stream: each row once, unless `n_steps` is set."""
        return self._update(X, y, streaming=True)

    def _update(self, X: ArrayLike, y: ArrayLike, streaming: bool) -> Self:
        self._check_parameters()
        problem = self._pose(*self._absorb(X, y, streaming))
        if not hasattr(self, "n_steps_"):
            self.n_steps_, self._weight = 0, 0.0
            self._iterate, self._weighted_sum = np.zeros((2, len(problem.basis)))
            self._key = seed_key(check_random_state(self.random_state).randint(2**31))
        self.step_size_ = self._choose_step(problem)
        one_pass = streaming and self.n_steps is None
        m = len(problem.y)
        batch = min(self.batch_size, m) if one_pass else self.batch_size
        steps = self.n_steps or (-(-m // batch) if one_pass else self._choose_steps(problem))
        run = Descent(
            problem.A,
            problem.y,
            [problem.correction],
            Schedule(self.step_size_, self.schedule == "inverse", batch, self.radius or np.inf),
            vectorised=steps >= VECTOR_MIN_STEPS,
            ridge=problem.ridge,
            start=np.linalg.solve(problem.basis, self._iterate),
            steps_taken=self.n_steps_,
        )
        average = self.step_size == "auto" if self.average == "auto" else bool(self.average)
        if one_pass:
            order = np.random.default_rng([int(self._key), self.n_steps_]).permutation(m)
            run.advance(np.resize(order, steps * batch), STORED_MASK, average)
        else:
            warm_up = 0 if self.n_steps_ else steps // 2
            for count, averaging in ((warm_up, False), (steps - warm_up, average)):
                for rows, keep in draws(run, self._key, count):
                    run.advance(rows, keep, averaging)
        self._check_divergence(run, problem)

        self._iterate, self.n_steps_ = problem.basis @ run.x[0], run.steps_taken
        # Chunks weigh by their place in the stream, so the early transient fades from the mean.
        self._weighted_sum = self._weighted_sum + self.n_steps_ * problem.basis @ run.x_sum[0]
        self._weight += self.n_steps_ * run.steps_summed
        self._set_coefficients(self._weighted_sum / self._weight if average else self._iterate)
        return self

    def _check_parameters(self) -> None:
        if self.step_size != "auto":
            require_number("step_size", self.step_size)
        if self.n_steps is not None:
            require_count("n_steps", self.n_steps)
        if self.radius is not None:
            require_number("radius", self.radius)
        require_count("batch_size", self.batch_size)
        if self.average not in ("auto", True, False):
            raise ValueError(f"average must be True, False or 'auto'; got {self.average!r}.")
        if self.schedule not in ("constant", "inverse"):
            raise ValueError(f"schedule must be 'constant' or 'inverse'; got {self.schedule!r}.")
        if self.schedule == "inverse" and self.radius is None:
            raise ValueError(
                "schedule='inverse' starts with very long steps and needs a projection. "
                "Set radius to a bound on the norm of the coefficients."
            )

    def _pose(self, data: np.ndarray, target: np.ndarray, correction: Correction) -> _Problem:
        centre = self._centre()
        products = self.moments_.products_about(centre) / self.moments_.rows
        n, automatic = data.shape[1], self.step_size == "auto"
        H = products[:-1, :-1] / correction.pair_rates() + self.ridge * np.eye(n)
        self.shrinkage_ = self._shrinkage(H, correction.edges) if automatic else np.zeros(n)
        indefinite = is_indefinite(H)
        self.repaired_ = indefinite and automatic
        if indefinite:
            warnings.warn(
                "The corrected moment matrix is indefinite, so "
                + ("it was repaired with a ridge" if self.repaired_ else "no limit is stable")
                + ". Add rows, raise ridge or use EMRegressor.",
                stacklevel=4,
            )
        basis = self._choose_basis(H, correction.edges)
        H = basis.T @ H @ basis
        added = self.shrinkage_ * np.diag(H)
        ridge = self.ridge * np.square(basis).sum(axis=0) + added
        curvature = np.linalg.eigvalsh(H + np.diag(added))
        flat = ROUNDING * curvature[-1]
        if automatic and curvature[0] < -flat:
            ridge, curvature = ridge - 2 * curvature[0], curvature - 2 * curvature[0]
        curved = curvature[curvature > flat]
        A = np.where(np.isnan(data), 0.0, data - centre[:-1]) @ basis
        mu = float(curved[0]) if curved.size else 1.0
        blow_up = BLOW_UP * max(products[-1, -1], 1e-300)
        return _Problem(A, target - centre[-1], correction, basis, ridge, mu, blow_up)

    def _choose_basis(self, H: np.ndarray, edges: np.ndarray) -> np.ndarray:
        rescale = self.step_size == "auto" and self.radius is None
        if self.shrinkage_.any():
            # In this basis the shrinkage is a ridge by column, which the kernels can apply.
            return tuple_basis(H, edges, rescale)
        return np.diag(1 / unit_diagonal(H)[1]) if rescale else np.eye(len(H))

    def _choose_step(self, problem: _Problem) -> float:
        if self.step_size != "auto":
            return float(self.step_size)
        if self.schedule == "inverse":
            return 1 / problem.mu
        p = problem.correction.p
        norms = np.square(problem.A / p).sum(axis=1)
        # Heavy rows set the limit, so rows count by their own weight.
        typical = norms @ norms / norms.sum() if norms.any() else float(p.size)
        # The mask's noise reaches flat directions too, where only mu holds against it.
        mask_noise = (1 - p.min()) * np.square(problem.A).mean(axis=0).max() / p.min() ** 2
        stiffness = max(typical * max(1, mask_noise / problem.mu) / self.batch_size, typical / 2)
        return float(0.125 / (max(stiffness, norms.max() / 8) + problem.ridge.max()))

    def _choose_steps(self, problem: _Problem) -> int:
        least, most = (max(bound // self.batch_size, 1) for bound in AUTO_STEPS)
        needed = AUTO_TIME_CONSTANTS / (self.step_size_ * problem.mu)
        if needed > 3 * most:
            warnings.warn(
                f"The columns are too collinear, or the step too small, to converge in {most:,} "
                "steps. Set ridge or n_steps, or use MomentRegressor, which gives the limit.",
                ConvergenceWarning,
                stacklevel=4,
            )
        epochs = AUTO_EPOCHS * len(problem.y) // self.batch_size
        return int(max(least, epochs, min(needed, most)))

    def _check_divergence(self, run: Descent, problem: _Problem) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            bounded = np.mean(np.square(problem.A @ run.x[0])) <= problem.blow_up
        if not bounded and self.radius is None:
            step_size = self.step_size_
            self._forget()
            raise DivergedError(
                f"The iteration diverged at step_size={step_size:g}. Lower step_size or leave it "
                "'auto', check tuple_size and p, or set ridge or radius."
            )
