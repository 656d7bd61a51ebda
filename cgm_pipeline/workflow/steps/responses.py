"""Relate a patient's glucose to their bouts of activity, their meals and their sleep."""

from cgm_pipeline.output import write_json, write_parquet
from cgm_pipeline.responses.options import Exercise
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.ingest import patient_in

ACTIVITY_UNIT = "activity_unit.json"


class Settings(Exercise):
    target_range: tuple[int, int]


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.responses.patient import responses_of

    patient = patient_in(job.input["ingest"])
    found = responses_of(patient, job.settings, job.settings.target_range)
    for name in ("bouts", "meals", "estimates", "curves"):
        if len(table := getattr(found, name)):
            times = table.columns.intersection(["time", "start", "end"])
            written = {column: patient.clock.column(table[column].to_numpy()) for column in times}
            write_parquet(job.folder / f"{name}.parquet", table.assign(**written))
    if found.activity_unit:
        write_json(job.folder / ACTIVITY_UNIT, found.activity_unit)
