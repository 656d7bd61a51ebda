"""Memory and time to ask of a cluster: the measurements in docs/cluster.md, with room to spare."""

from math import ceil
from typing import Any

from cgm_pipeline.workflow.study import Study

MEMORY_MB = 1000
MINUTES = {"fit": 5, "predict": 5, "cohort_model": 5, "experiment": 15, "split_table": 15}
DEFAULT_MINUTES = 2
MINUTES_PER_INPUT_GB = {"ingest": 0.5, "window": 0.05}  # ten times a local disk's
# MB and minutes
PER_PATIENT = {"cohort": (1, 0.01), "cohort_model": (0, 0.02), "leave_one_out": (3, 1.0)}


def resources_of(rule: str, study: Study) -> dict[str, Any]:
    """Each retry asks for one share more."""
    megabytes, minutes = (cost * len(study.members) for cost in PER_PATIENT.get(rule, (0, 0)))

    def runtime(wildcards: Any, attempt: int) -> int:
        member = study.members.get(wildcards.get("patient"))
        reading = member.files.megabytes / 1000 * MINUTES_PER_INPUT_GB.get(rule, 0) if member else 0
        return attempt * ceil(MINUTES.get(rule, DEFAULT_MINUTES) + reading + minutes)

    return {"mem_mb": lambda _, attempt: attempt * ceil(MEMORY_MB + megabytes), "runtime": runtime}
