"""A whole run by stage: cold (no compiled kernel yet) and warm, and the runs that do nothing."""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.timing import measured
from cgm_pipeline.output import read_json

CLI = [sys.executable, "-m", "cgm_pipeline"]
STAGES = ("ingest", "window", "mask", "fit", "figure", "summarise", "predict", "page")
ROUNDS = 3


def stage_costs(workdir: Path, stage: str) -> tuple[float, float]:
    """Seconds summed over a stage's jobs, and the peak memory of any."""
    records = [read_json(path) for path in workdir.glob(f"data/interim/*/records/{stage}.json")]
    return sum(r["seconds"] for r in records), max((r["peak_mb"] for r in records), default=0)


def report(patient: Path | None) -> list[dict[str, str]]:
    with TemporaryDirectory() as scratch:
        folders = [Path(scratch, str(turn)) for turn in range(ROUNDS + 1)]
        commands = [
            [*CLI, "run", *filter(None, [patient]), "--workdir", folder] for folder in folders
        ]
        cold, *warm = (measured(c, NUMBA_CACHE_DIR=f"{scratch}/numba")[0] for c in commands)
        rows = []
        for stage in STAGES:
            first, *later = (stage_costs(folder, stage) for folder in folders)
            if first[0]:
                seconds, peak = map(median, zip(*later, strict=True))
                rows.append([stage, f"{first[0]:.1f} s", f"{seconds:.1f} s", f"{peak:.0f} MB"])
        rows.append(["Whole run", f"{cold:.1f} s", f"{median(warm):.1f} s", ""])
        idle: dict[str, list[Any]] = {
            "Nothing to do, `cgm-pipeline run`": commands[-1],
            "Nothing to do, through Snakemake": [*commands[-1], "--nocolor"],
            "`snakemake --version`, for scale": [sys.executable, "-m", "snakemake", "--version"],
            "`cgm-pipeline --help`": [*CLI, "--help"],
        }
        for name, command in idle.items():
            rows.append([name, "", f"{median(measured(command)[0] for _ in range(5)):.2f} s", ""])
    return [dict(zip(("Stage", "Cold", "Warm", "Peak memory"), row, strict=True)) for row in rows]
