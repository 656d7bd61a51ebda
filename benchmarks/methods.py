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
from cgm_pipeline.comparison.compare import compare, limits
from cgm_pipeline.comparison.errors import Errors
from cgm_pipeline.comparison.gaps import moved
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.findings.catalogue import METHODS
from cgm_pipeline.findings.pooling import pool
from cgm_pipeline.findings.questions import lead

STUDIES = ("t1d-uom", "wearables/cgmacros-cohort", "wearables/multisensor", "wearables/bigideas")
NEAR = 0.003  # of the starting error


def systems(study: Path) -> list[TupleSystem]:
    with TemporaryDirectory() as folder:
        run = [sys.executable, "-m", "cgm_pipeline", "run", str(study), "--workdir", folder]
        subprocess.run([*run, "--until", "system"], capture_output=True, check=True)
        return list(map(load_system, sorted(Path(folder).glob("data/processed/*/system.parquet"))))


def leads_by_start(people: list[TupleSystem]) -> str:
    """The study's lead of ℓ-tuple mSGD over SGD, as the moved gaps start in other places."""
    found = []
    for start in np.arange(1, 10) / 10:
        ends = [limits(moved(system, start), Errors(system)) for system in people]
        errors = [[end.error if end.stable else np.inf for end in own] for own in ends]
        pooled = pool([lead(ours, sgd) for ours, _, sgd in errors], METHODS[0].worthwhile)
        found.append(f"{pooled.estimate:.0f}% ({pooled.verdict})")
    return ", ".join(found)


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
    people = {study: systems(data / study) for study in STUDIES}
    rows = list(figures([system for own in people.values() for system in own]))
    rows += [(f"Lead over SGD, {study}", leads_by_start(people[study])) for study in STUDIES[:2]]
    return [{"Figure": name, "Measured": text} for name, text in rows]
