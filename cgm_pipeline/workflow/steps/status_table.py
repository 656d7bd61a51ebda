"""How each patient fared. It is written without pandas, to be quick on a cluster's head node."""

import csv
import io

from cgm_pipeline.output import as_text, write_text
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import read_record


def run(job: Job) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["patient", "status", "reason", "folder", "data_label", "warnings"])
    for person, folder in job.each("page").items():
        record = read_record(folder)
        warnings = " ".join(record.warnings)
        row = [person.id, record.status, record.reason, person.folder, person.label, warnings]
        writer.writerow(map(as_text, row))
    write_text(job.output["table"], text.getvalue())
