import csv
import io

from cgm_pipeline.output import as_text, write_text
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import read_record


def run(job: Job) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["patient", "status", "reason", "folder", "data_label", "warnings"])
    for folder, file in job.input.by_patient("records").items():
        about, record = job.settings["patients"][folder], read_record(file)
        warnings = " ".join(record.warnings)
        row = [about["id"], record.status, record.reason, folder, about["label"], warnings]
        writer.writerow(map(as_text, row))
    write_text(job.output["table"], text.getvalue())
