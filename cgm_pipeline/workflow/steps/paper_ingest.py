"""Check the files that the paper's authors published."""

from pathlib import Path

from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, may_fail_the_patient
from cgm_pipeline.workflow.steps.ingest import remove_earlier_releases


class Settings(BaseSettings):
    paper_files: str | None

    @property
    def paper_folder(self) -> Path:
        return Path(self.paper_files or layout.PAPER)


@may_fail_the_patient
def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.data.patient import PatientData, save_patient
    from cgm_pipeline.datasets.paper import read_paper

    remove_earlier_releases(job.folder.parent)
    inputs = read_paper(job.settings.paper_folder).inputs
    save_patient(PatientData(job.patient, inputs=inputs), job.folder)
    reason = "Skipped prediction: the published system has neither times nor glucose in mg/dL."
    return Record("ok", reason, ["system"])
