import os
import sys

from cgm_pipeline.errors import InputError
from cgm_pipeline.workflow import closing
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    reports = job.input["status"].parent
    statuses = closing.read_statuses(reports)
    if not any(row["status"] == "ok" for row in statuses):
        print(*closing.problem_lines(statuses), sep="\n", file=sys.stderr)
        raise InputError(job.input["status"], "no patient succeeded", "Mend the faults above")
    if closing.PRINTED_BY_LAUNCHER not in os.environ:
        print(*closing.closing_lines(reports), sep="\n", file=sys.stderr)
