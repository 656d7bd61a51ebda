"""Write a patient's timeline.csv."""

from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.output import as_text, write_csv
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.ingest import patient_in

DECIMALS = 4


class Settings(BaseSettings):
    label: str


def run(job: Job[Settings]) -> None:
    patient = patient_in(job.input["ingest"])
    table = patient.timeline()
    if not patient.clock.dated:
        table["time"] = patient.clock.column(table["time"].astype("int64").to_numpy())
    numbers = dict.fromkeys(table.columns[1:], DECIMALS)
    table = table.round(numbers).rename(columns=as_text)  # a mapped column has the user's name
    write_csv(job.output["table"], table.assign(data_label=job.settings.label))
