from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.windows.build import Subject, build_system
from cgm_pipeline.windows.slot_file import load_choice, load_slots
from cgm_pipeline.windows.system import save_system
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import load


def run(job: Job) -> None:
    subject = Subject.of(load(Ingested, job.input["ingested"]))
    slots, choice = load_slots(job.input["slots"]), load_choice(job.input["rows"])
    save_system(build_system(subject, slots, choice, job.settings["label"]), job.output["system"])
