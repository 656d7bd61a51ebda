from cgm_pipeline.cohort.ingest import Ingested
from cgm_pipeline.cohort.twins import SharedRun
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.output import read_json
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.model import Clock, Model
from cgm_pipeline.prediction.models.cohort import common_layout, fit_cohort
from cgm_pipeline.prediction.models.lows import LowWarning, warning_horizon
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.prediction.storage.cohort_file import save_cohort
from cgm_pipeline.prediction.storage.model_file import save_model
from cgm_pipeline.windows.recipe import Recipe
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.jobs.predict import clock_of, signals_of
from cgm_pipeline.workflow.records import Record, load

# A correction to these patients' clocks is none to a stranger's.
NOT_FOR_STRANGERS = {"offset", "wearable_offset", "recordings"}


def run(job: Job) -> Record:
    about = job.settings["patients"]
    files = {about[folder]["id"]: file for folder, file in job.input.by_patient("ingested").items()}

    def signals(patient: str) -> Signals:
        return signals_of(load(Ingested, files[patient]), None)

    clocks = {clock_of(load(Ingested, file)) for file in files.values()}
    # Hours in UTC and hours on a local clock do not mix.
    clock: Clock = clocks.pop() if len(clocks) == 1 else "none"
    shared = [SharedRun(**pair) for pair in read_json(job.input["shared"])]
    cohort = fit_cohort(list(files), signals, job.part(Prediction), shared, clock != "none")
    warned = warning_horizon(list(cohort.horizons))
    if warned is None:
        return Record("skipped", "Fewer than two patients have enough readings.")
    save_cohort(cohort, job.output["fit"])
    model = Model(
        Reading(**job.part(Reading).model_dump(exclude=NOT_FOR_STRANGERS)),
        Recipe(),
        {h: (common_layout(h), pooled.predictor) for h, pooled in cohort.horizons.items()},
        ", ".join(sorted({patient["label"] for patient in about.values()} - {""})),
        clock,
        LowWarning(warned, cohort.horizons[warned].low_threshold_mgdl),
    )
    save_model(model, job.output["model"])
    return Record()
