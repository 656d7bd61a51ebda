from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.comparison.assumptions import trusted_share
from cgm_pipeline.errors import InputError
from cgm_pipeline.windows.build import Subject, require_system
from cgm_pipeline.windows.quality import assess
from cgm_pipeline.windows.recipe import Masking
from cgm_pipeline.windows.rows import choose_rows
from cgm_pipeline.windows.slot_file import load_slots, save_choice
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, failed, load, save


def run(job: Job) -> Record:
    slots = load_slots(job.input["slots"])
    choice = choose_rows(slots, job.part(Masking))
    save_choice(choice, job.output["rows"])
    trusted = trusted_share(slots.confidence, choice.observed & choice.kept[:, None])
    save(job.output["quality"], assess(slots, choice, trusted))
    try:
        require_system(Subject.of(load(Ingested, job.input["ingested"])), slots, choice)
    except InputError as error:
        return failed(error)  # the page still shows where the rows were lost
    return Record(found=["system"])
