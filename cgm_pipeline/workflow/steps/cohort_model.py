"""Train one forecast on every patient's past."""

from cgm_pipeline.data.reading import Reading
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Recipe
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.steps.plan import load_shared_runs
from cgm_pipeline.workflow.steps.predict import clock_of, signals_of

# These correct the study's own patients, so the model must not apply them to a new one.
NOT_FOR_STRANGERS = {"offset", "wearable_offset", "recordings"}


class Settings(Prediction, Reading):
    pass


def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.prediction.inputs.examples import Signals
    from cgm_pipeline.prediction.model import LearntClock, Model
    from cgm_pipeline.prediction.models.cohort import common_layout, fit_cohort
    from cgm_pipeline.prediction.models.lows import LowWarning, warning_horizon
    from cgm_pipeline.prediction.storage.cohort_file import save_cohort
    from cgm_pipeline.prediction.storage.model_file import save_model
    from cgm_pipeline.prediction.storage.weights import shipped_network

    read = {person.id: folder for person, folder in job.each("ingest").items()}

    def signals(patient: str) -> Signals:
        return signals_of(patient_in(read[patient]), None)

    clocks = {clock_of(patient_in(folder)) for folder in read.values()}
    # Hours in UTC and hours on a local clock do not mix.
    clock: LearntClock = clocks.pop() if len(clocks) == 1 else "none"
    shared, settings = load_shared_runs(job.input["survey"]), job.settings.part(Prediction)
    cohort = fit_cohort(list(read), signals, settings, shipped_network(), shared, clock != "none")
    warned = warning_horizon(list(cohort.horizons))
    if warned is None:
        return Record("skipped", "Fewer than two patients have enough readings.")
    save_cohort(cohort, job.folder / "fit.json")
    model = Model(
        Reading(**job.settings.part(Reading).model_dump(exclude=NOT_FOR_STRANGERS)),
        Recipe(),
        {h: (common_layout(h), pooled.predictor) for h, pooled in cohort.horizons.items()},
        ", ".join(sorted({person.label for person in job.cohort} - {""})),
        clock,
        LowWarning(warned, cohort.horizons[warned].low_threshold_mgdl),
    )
    save_model(model, job.folder / "model.json")
    return Record(found=["model"])
