"""Do the runs reach their limits on real people, and how many gaps can each method bear?"""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from cgm_pipeline import TupleSystem, load_system
from cgm_pipeline.comparison.by_share import by_share
from cgm_pipeline.comparison.compare import compare
from cgm_pipeline.comparison.options import Fit

STUDIES = ("t1d-uom", "wearables/cgmacros-cohort", "wearables/multisensor", "wearables/bigideas")
NEAR = 0.003  # of the starting error


def systems(data: Path) -> Iterator[TupleSystem]:
    for study in STUDIES:
        with TemporaryDirectory() as folder:
            run = [sys.executable, "-m", "cgm_pipeline", "run", str(data / study)]
            subprocess.run([*run, "--workdir", folder, "--until", "system"], capture_output=True)
            yield from map(
                load_system, sorted(Path(folder).glob("data/processed/*/system.parquet"))
            )


def figures(people: list[TupleSystem]) -> Iterator[tuple[str, str]]:
    for name, fit in (("own share", Fit()), ("40%", Fit(hidden_share=0.4))):
        results = [compare(system, fit) for system in people]
        runs = pd.concat(each.table.assign(start=each.start_error) for each in results)
        stable = runs[runs["limit_stable"]]
        yield f"Stable runs at their limit, {name}", f"{stable['settled'].sum()} of {len(stable)}"
        ours = runs.query("missingness == 'bernoulli' and method == 'tuple_msgd'")
        left = ours["solution_error"] / ours["start"]
        spread = f"median {left.median():.2g}, worst {left.max():.2g}"
        near = f"{(left < NEAR).sum()} of {len(left)} ({spread})"
        yield f"ℓ-tuple mSGD under {NEAR:.1%} of its start, {name} hidden at random", near
    shares = pd.concat(by_share(system, 0) for system in people).query("hidden_share == 0.4")
    for (gaps, method), rows in shares.groupby(["gaps", "method"], sort=False):
        median, unstable = rows["error_mgdl"].fillna(np.inf).median(), (~rows["stable"]).sum()
        yield f"{method}, 40% hidden, {gaps}", f"{median:.2g} mg/dL; unstable in {unstable}"


def report(data: Path) -> list[dict[str, str]]:
    return [{"Figure": name, "Measured": text} for name, text in figures(list(systems(data)))]
