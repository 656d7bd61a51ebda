"""The paper's CGM comparison on a simulated system of its size, against the release and NumPy."""

import json
import sys
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.processors import processors
from benchmarks.release import CURRENT, RELEASES, Version, release
from benchmarks.timing import against, cpu_seconds, median_seconds
from cgm_pipeline import TupleSystem
from cgm_pipeline.comparison.compare import compare
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.comparison.step_size import PAPER_STEP
from cgm_pipeline.experiments.simulate import gaussian_system, tuple_mask
from cgm_pipeline.windows.system import save_system

M, N, SIZE, PLAIN_STEPS = 365, 10, 2, 20_000
ROUNDS = 5
COLUMNS = (
    "6 runs of 10⁷ steps, 5 repeats",
    "Time",
    "Peer",
    "Faster by",
    "Target",
    "Errors differ by",
)

# The first call compiles or loads the kernels, and is not timed.
PROGRAM = """
import json, sys, time
from cgm_pipeline import load_system
from cgm_pipeline.{compare} import compare
from cgm_pipeline.{options} import Fit

system = load_system(sys.argv[1])
compare(system, Fit(steps=10**6, repeats=1))
started = time.process_time()
curves = compare(system, Fit(step_size=2e-6)).curves
print(json.dumps([time.process_time() - started, curves["solution_error"].tolist()]))
"""
OURS = PROGRAM.format(compare="comparison.compare", options="comparison.options")
RELEASED = PROGRAM.format(compare="analysis.comparison", options="analysis.options")


def report() -> list[dict[str, str]]:
    rng, fit = np.random.default_rng(0), Fit(step_size=PAPER_STEP)
    C, x = gaussian_system(M, N, rng, 0.3)
    mask, times = tuple_mask(M, N, SIZE, 0.6, rng), pd.date_range("2024", periods=M, freq="5min")
    system = TupleSystem(C, mask, C @ x, C @ x, SIZE, times, [])
    with release(RELEASES[0]) as released, TemporaryDirectory() as folder:
        path = Path(folder, "system.parquet")
        save_system(system, path)
        rows = [
            _against_release(released, path, processor, environment)
            for processor, environment in processors().items()
        ]
    one_core, two_cores = (partial(compare, system, fit, threads=threads) for threads in (1, 2))
    plain_runs = partial(_plain_runs, system, PAPER_STEP)
    plain, own = median_seconds(plain_runs, one_core, rounds=3, clock=cpu_seconds)
    plain *= fit.repeats * fit.steps / PLAIN_STEPS
    rows.append([*_cells("One core", own, "NumPy", plain, 300), ""])
    one, two = median_seconds(one_core, two_cores, rounds=3)
    rows.append([*_cells("Two cores, by the clock", two, "one core", one, 1.7), ""])
    return [dict(zip(COLUMNS, row, strict=True)) for row in rows]


def _against_release(
    released: Version, system: Path, processor: str, environment: dict[str, str]
) -> list[str]:
    def run(version: Version, program: str) -> tuple[float, list[float]]:
        return json.loads(version.run([sys.executable, "-c", program, system], **environment))

    ours, theirs = zip(
        *((run(CURRENT, OURS), run(released, RELEASED)) for _ in range(ROUNDS)), strict=True
    )
    own, other = (median(seconds for seconds, _ in runs) for runs in (ours, theirs))
    difference = np.abs(np.divide(ours[0][1], theirs[0][1]) - 1).max()
    return [*_cells(f"One core, {processor}", own, RELEASES[0], other, 2.5), f"{difference:.0e}"]


def _cells(name: str, seconds: float, peer: str, peer_seconds: float, target: float) -> list[str]:
    ratio, peer_time = peer_seconds / seconds, f"{peer}, {_figure(peer_seconds)} s"
    return [name, f"{_figure(seconds)} s", peer_time, f"{_figure(ratio)}×", against(ratio, target)]


def _figure(value: float) -> str:
    return f"{value:.2f}" if value < 100 else f"{value:,.0f}"


def _plain_runs(system: TupleSystem, step_size: float) -> None:
    """The six runs, shortened. Rows and masks are drawn beforehand, in the loop's favour."""
    rng, y = np.random.default_rng(0), system.g_hat
    rows = rng.integers(M, size=PLAIN_STEPS)
    for masks in (tuple_mask(PLAIN_STEPS, N, SIZE, system.p, rng), system.mask[rows]):
        for size, p in ((SIZE, system.p), (1, system.p), (1, 1.0)):
            L, x = np.kron(np.eye(N // size), np.ones((size, size))), np.zeros(N)
            for a, target in zip(system.C[rows] * masks, y[rows], strict=True):
                h = a * (a @ x - p * target) / p**2
                if p < 1:
                    h -= (1 - p) / p**2 * (L * np.outer(a, a)) @ x
                x -= step_size * h
