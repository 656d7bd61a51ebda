"""The checkpoints after mask and after predict: what the steps before them found."""

from dataclasses import asdict

from cgm_pipeline.output import write_json
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, combined, read_record


def run(job: Job) -> None:
    records = {person.folder: [Record()] for person in job.cohort}
    for folders in job.input.named.values():
        for folder in folders:
            records.setdefault(folder.parent.name, []).append(read_record(folder))
    patients = {name: {"record": asdict(combined(own))} for name, own in records.items()}
    write_json(job.output["decisions"], {"patients": patients})
