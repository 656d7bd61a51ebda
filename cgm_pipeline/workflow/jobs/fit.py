from cgm_pipeline.comparison.findings import compare_all, describe
from cgm_pipeline.comparison.limits_by_share import limits_by_share
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.output import write_parquet
from cgm_pipeline.windows.slot_file import load_choice, load_slots
from cgm_pipeline.windows.system import load_system
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, save


def run(job: Job) -> Record:
    system, settings = load_system(job.input["system"]), job.part(Fit)
    result = compare_all(system, settings, job.threads)
    write_parquet(job.output["comparison"], result.table)
    write_parquet(job.output["curves"], result.curves)
    save(job.output["findings"], describe(system, result, settings.seed))
    if job.input.get("slots"):  # the paper's authors published no noise levels
        slots, rows = load_slots(job.input["slots"]), load_choice(job.input["rows"]).kept
        if slots.noise is not None:
            limits = limits_by_share(
                system, slots.levels[rows], "low" if slots.noise_bad == "low" else "high"
            )
            write_parquet(job.output["limits"], limits)
    return Record(found=["comparison"])
