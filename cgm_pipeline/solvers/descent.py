"""Runs of ℓ-tuple mSGD and of its special cases, mSGD and SGD."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cgm_pipeline.solvers import kernels

METHODS = ("tuple_msgd", "msgd", "sgd")

CHUNK_DRAWS = 65_536  # few calls from Python, and yet a chunk stays in the cache until it is used
VECTOR_MIN_STEPS = 500_000  # shorter runs end before a kernel for their layout is compiled
VECTOR_MAX_COLUMNS = 256
LINE = 8  # doubles in a cache line
STORED_MASK = np.zeros((0, 0), np.uint64)  # no mask to apply: the gaps are zeros in A


@dataclass(frozen=True)
class Correction:
    """The missingness that an update corrects for: tuple boundaries, and p by column."""

    edges: np.ndarray
    p: np.ndarray

    @classmethod
    def of(cls, method: str, n: int, tuple_size: int, p: float) -> "Correction":
        size = tuple_size if method == "tuple_msgd" else 1
        return cls(np.arange(0, n + 1, size), np.full(n, 1.0 if method == "sgd" else p))

    def corrected_edges(self) -> tuple[int, ...]:
        """The edges, or none if nothing goes missing, which leaves plain SGD."""
        return tuple(self.edges.tolist()) if (self.p < 1).any() else ()

    def pair_rates(self) -> np.ndarray:
        """How often the model expects two columns to be observed together."""
        tuple_of = np.repeat(np.arange(self.edges.size - 1), np.diff(self.edges))
        return np.where(tuple_of[:, None] == tuple_of, self.p, np.outer(self.p, self.p))


@dataclass(frozen=True)
class Schedule:
    """How steps are taken. With `decaying`, step k has size step_size / k."""

    step_size: float
    decaying: bool = False
    batch_size: int = 1
    radius: float = np.inf


@dataclass(frozen=True)
class FreshMask:
    """A new Bernoulli mask at every step, as in the paper's simulations."""

    tuple_size: int
    p: float


class Descent:
    """Runs on A (zero where missing) and y that share their draws, one run per correction."""

    def __init__(
        self,
        A: np.ndarray,
        y: np.ndarray,
        corrections: Sequence[Correction],
        schedule: Schedule,
        *,
        vectorised: bool = False,
        ridge: np.ndarray | float = 0.0,
        start: np.ndarray | float = 0.0,
        steps_taken: int = 0,
    ) -> None:
        m, self.n = A.shape
        self.width = -(-self.n // LINE) * LINE
        self._A = _aligned_zeros(m, self.width)
        self._A[:, : self.n] = A
        self.y = np.array(y, dtype=np.float64)
        self._corrections = corrections
        self._p = np.ones((len(corrections), self.width))
        self._ridge, self._x, self._sum = np.zeros((3, *self._p.shape))
        self._p[:, : self.n] = [correction.p for correction in corrections]
        self._ridge[:, : self.n], self._x[:, : self.n] = ridge, start
        self.schedule, self.steps_taken, self.steps_summed = schedule, steps_taken, 0
        plain = schedule == Schedule(schedule.step_size)
        self.vectorised = vectorised and plain and self.n <= VECTOR_MAX_COLUMNS
        self._ridged = bool(self._ridge.any())
        self._edges = tuple(c.corrected_edges() for c in corrections)

    @property
    def x(self) -> np.ndarray:
        """By run and column."""
        return self._x[:, : self.n]

    @property
    def x_sum(self) -> np.ndarray:
        return self._sum[:, : self.n]

    def advance(self, rows: np.ndarray, keep: np.ndarray, average: bool = False) -> None:
        """Step through `rows`. `keep` has a mask for each, or is STORED_MASK."""
        steps = rows.size // self.schedule.batch_size
        data = (self._A, self.y, rows, keep)
        if self.vectorised:
            from cgm_pipeline.solvers.vector_kernel import LoopShape, vector_kernel

            kernel = vector_kernel(
                LoopShape(self.n, self._edges, keep.size > 0, self._ridged, average)
            )
            kernel(*data, self._p, self._ridge, self.schedule.step_size, self._x, self._sum)
        else:
            self._advance_each(data, steps, average)
        self.steps_taken += steps
        if average:
            self.steps_summed += steps

    def _advance_each(self, data: tuple[np.ndarray, ...], steps: int, average: bool) -> None:
        schedule = self.schedule
        sizes = np.full(steps, float(schedule.step_size))
        if schedule.decaying:
            sizes /= self.steps_taken + np.arange(1, steps + 1)
        for run, correction in enumerate(self._corrections):
            model = (correction.edges.astype(np.int64), self._p[run], self._ridge[run])
            x_sum = self._sum[run] if average else np.empty(0)
            kernels.descend(
                *data, *model, sizes, schedule.batch_size, schedule.radius, self._x[run], x_sum
            )


def seed_key(*seed: int) -> np.uint64:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


def draws(
    run: Descent, key: np.uint64, steps: int, fresh: FreshMask | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield (rows, keep) for the next `steps` steps of `run`, a chunk at a time."""
    batch = run.schedule.batch_size
    chunk = max(CHUNK_DRAWS // batch, 1) * batch
    first, stop = run.steps_taken * batch, (run.steps_taken + steps) * batch
    tuple_size, p = (fresh.tuple_size, fresh.p) if fresh else (1, 1.0)
    words = -(-run.n // kernels.WORD) if fresh else 0
    stride = run.width // tuple_size  # any other would change what a seed gives
    for at in range(first, stop, chunk):
        rows = np.empty(min(chunk, stop - at), dtype=np.int64)
        keep = np.empty((words, rows.size), dtype=np.uint64)
        kernels.draw(key, at, run.y.size, rows, run.n, tuple_size, stride, p, keep)
        yield rows, keep


def trace(
    run: Descent, checkpoints: np.ndarray, key: np.uint64, fresh: FreshMask | None = None
) -> np.ndarray:
    """Advance to each checkpoint; return x by (correction, checkpoint, column)."""
    path = np.empty((len(run.x), checkpoints.size, run.n))
    for index, checkpoint in enumerate(checkpoints):
        for rows, keep in draws(run, key, int(checkpoint) - run.steps_taken, fresh):
            run.advance(rows, keep)
        path[:, index] = run.x
    return path


def even_checkpoints(steps: int, count: int = 250) -> np.ndarray:
    return np.unique(np.linspace(0, steps, count + 1).round().astype(np.int64))


def _aligned_zeros(m: int, width: int) -> np.ndarray:
    """Rows that start on cache lines, so that no vector load straddles two."""
    buffer = np.zeros(m * width + LINE)
    skip = -buffer.ctypes.data // 8 % LINE
    return buffer[skip : skip + m * width].reshape(m, width)
