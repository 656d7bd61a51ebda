"""The last lines of a run: who failed and why, and the page to open."""

import csv
from pathlib import Path

from cgm_pipeline.output import printable

# Set in the environment when `cgm-pipeline run` will print these lines after Snakemake's own.
PRINTED_BY_LAUNCHER = "CGM_PIPELINE_LAUNCHER"
MOST_PROBLEMS = 20
NOTHING_TO_DO = "Nothing to be done"  # as Snakemake says it


def read_statuses(reports: Path) -> list[dict[str, str]]:
    with (reports / "status.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def problem_lines(statuses: list[dict[str, str]]) -> list[str]:
    problems = [row for row in statuses if row["status"] != "ok"]
    lines = [f"Patient {r['patient']} {r['status']}: {r['reason']}" for r in problems]
    if len(lines) > MOST_PROBLEMS:
        lines[MOST_PROBLEMS:] = [f"status.csv has {len(lines) - MOST_PROBLEMS} more."]
    return list(map(printable, lines))


def closing_lines(reports: Path) -> list[str]:
    statuses = read_statuses(reports)
    done = f"{sum(row['status'] == 'ok' for row in statuses)} of {len(statuses)} patients done"
    if warned := sum(bool(row["warnings"]) for row in statuses):
        done += f", {warned} with warnings"
    return [*problem_lines(statuses), f"{done}. Open {(reports / 'index.html').resolve()}"]
