"""The last lines of a run: who failed and why, and the page to open."""

from collections.abc import Mapping
from pathlib import Path

from cgm_pipeline.output import printable
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.records import Record

# Set in the environment when `cgm-pipeline run` will print these lines after Snakemake's own.
PRINTED_BY_LAUNCHER = "CGM_PIPELINE_LAUNCHER"
MOST_PROBLEMS = 20
LONGEST_REASON = 30_000  # characters


def problem_lines(records: Mapping[str, Record]) -> list[str]:
    """`records` has each patient's outcome by their ID. Reports are never read: users edit them."""
    lines = [
        f"Patient {patient} {record.status}: {record.reason[:LONGEST_REASON]}"
        for patient, record in records.items()
        if record.status != "ok"
    ]
    if len(lines) > MOST_PROBLEMS:
        lines[MOST_PROBLEMS:] = [f"status.csv has {len(lines) - MOST_PROBLEMS} more."]
    return list(map(printable, lines))


def outcome(records: Mapping[str, Record]) -> str:
    done = f"{sum(own.status == 'ok' for own in records.values())} of {len(records)} patients done"
    if warned := sum(bool(own.warnings) for own in records.values()):
        done += f", {warned} with warnings"
    return "\n".join([*problem_lines(records), f"{done}."])


def closing_words(workdir: Path) -> str:
    """Give the outcome that the last whole run wrote, and the page to open."""
    told = (workdir / layout.OUTCOME).read_text(encoding="utf-8", errors="replace")
    return f"{told} Open {(workdir / layout.REPORTS / 'index.html').resolve()}"
