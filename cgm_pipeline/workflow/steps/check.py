"""The end of a whole run."""

import os
import sys
from pathlib import Path

from cgm_pipeline.errors import InputError
from cgm_pipeline.output import write_text
from cgm_pipeline.workflow import closing, layout
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import read_record


def run(job: Job) -> None:
    for person in job.cohort:  # the checkpoints of a target that was one patient's
        for path in (layout.INTERIM / person.folder).glob("after_*.json"):
            path.unlink()
    records = {each.id: read_record(layout.INTERIM / each.folder / "page") for each in job.cohort}
    if not any(record.status == "ok" for record in records.values()):
        print(*closing.problem_lines(records), sep="\n", file=sys.stderr)
        raise InputError(job.input["status"], "no patient succeeded", "Mend the faults above")
    write_text(job.output["outcome"], closing.outcome(records))
    if closing.PRINTED_BY_LAUNCHER not in os.environ:
        print(closing.closing_words(Path()), file=sys.stderr)
