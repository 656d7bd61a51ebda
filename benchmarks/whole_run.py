"""A whole run against the last release: one patient with a wearable, and three without."""

import re
import sys
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.release import CURRENT, RELEASES, Version, release
from benchmarks.timing import cpu_seconds, median_seconds
from cgm_pipeline.datasets.demo import write_patient
from cgm_pipeline.datasets.demo_layout import PATIENTS

CLI = [sys.executable, "-m", "cgm_pipeline"]
ROUNDS = 3
LOGGED_COST = re.compile(r"in ([\d.]+) s of CPU and (\d+) MB")


@dataclass
class Cost:
    seconds: float = 0
    peak_mb: int = 0


def rule_costs(workdir: Path) -> dict[str, Cost]:
    """CPU time summed over each rule's jobs, and the peak memory of any, in the order they ran."""
    costs: dict[str, Cost] = defaultdict(Cost)
    for log in sorted(workdir.glob("logs/*/*.log"), key=lambda log: log.stat().st_mtime):
        for seconds, megabytes in LOGGED_COST.findall(log.read_text()):
            cost = costs[log.parent.name]
            cost.seconds += float(seconds)
            cost.peak_mb = max(cost.peak_mb, int(megabytes))
    return costs


def report(patient: Path | None) -> list[dict[str, str]]:
    with TemporaryDirectory() as scratch, release() as old:
        data, turns = _cohort(Path(scratch), patient), count()
        workdirs: dict[Version, Path] = {}

        def run(version: Version) -> None:
            workdirs[version] = Path(scratch, f"run{next(turns)}")
            version.run([*CLI, "run", data, "--workdir", workdirs[version], "--cores", "4"])

        contenders = partial(run, old), partial(run, CURRENT)
        before, now = median_seconds(*contenders, rounds=ROUNDS, clock=cpu_seconds)
        costs = rule_costs(workdirs[CURRENT])

        def again(*flags: str) -> list[float]:
            commands = [
                partial(version.run, [*CLI, "run", data, "--workdir", workdirs[version], *flags])
                for version in (old, CURRENT)
            ]
            return median_seconds(*commands, rounds=ROUNDS, clock=cpu_seconds)

        idle = again("--cores", "4")
    rows = [[rule, f"{c.seconds:.1f} s", f"{c.peak_mb} MB"] for rule, c in costs.items()]
    rest = now - sum(cost.seconds for cost in costs.values())
    rows += [
        ["Snakemake, and imports", f"{rest:.1f} s", ""],
        ["Whole run", _beside(before, now), ""],
        ["Nothing to do", _beside(*idle), ""],
    ]
    return [dict(zip(("Rule", "CPU time", "Peak memory"), row, strict=True)) for row in rows]


def _beside(before: float, now: float) -> str:
    return f"{now:.1f} s; {RELEASES[-1]} takes {before:.1f} s, {before / now:.2f} times as long"


def _cohort(scratch: Path, patient: Path | None) -> Path:
    data = scratch / "data"
    for name in PATIENTS:
        write_patient(scratch / name, name)
        (data / name).mkdir(parents=True)
        (data / name / "glucose.csv").symlink_to(scratch / name / "glucose.csv")
    (data / "worn").symlink_to(patient.resolve() if patient else scratch / PATIENTS[0])
    return data
