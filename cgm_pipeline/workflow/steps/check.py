"""The end of a whole run."""

import os
import sys

from cgm_pipeline.errors import InputError
from cgm_pipeline.output import write_text
from cgm_pipeline.workflow import closing, layout
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    for person in job.cohort:  # the checkpoints of a target that was one patient's
        for path in (layout.INTERIM / person.folder).glob("after_*.json"):
            path.unlink()
    reports = job.input["status"].parent
    statuses = closing.read_statuses(reports)
    if not any(row["status"] == "ok" for row in statuses):
        print(*closing.problem_lines(statuses), sep="\n", file=sys.stderr)
        raise InputError(job.input["status"], "no patient succeeded", "Mend the faults above")
    text = "\n".join(closing.closing_lines(reports))
    write_text(job.output["outcome"], text)
    if closing.PRINTED_BY_LAUNCHER not in os.environ:
        print(text, file=sys.stderr)
