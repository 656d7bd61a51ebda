"""Pool the patients' results into the study's findings."""

from typing import TYPE_CHECKING

from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.findings.options import Asking
from cgm_pipeline.output import write_csv, write_parquet
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.plan import load_shared_runs
from cgm_pipeline.workflow.steps.predict import EVALUATION
from cgm_pipeline.workflow.steps.table import gather

if TYPE_CHECKING:
    from cgm_pipeline.findings.study import Finding

GAINS = "gains.parquet"
Settings = Asking


def run(job: Job[Settings]) -> None:
    from cgm_pipeline.findings.questions import patient_gains
    from cgm_pipeline.findings.study import find
    from cgm_pipeline.findings.table import findings_table
    from cgm_pipeline.prediction.storage.results import load_table, stacked
    from cgm_pipeline.report.pages import cohort_label
    from cgm_pipeline.responses.patient import ESTIMATES

    pairs = [
        load_table(file, "gains").assign(patient=person.id)
        for person, file in job.each("predict", EVALUATION).items()
    ]
    gains = patient_gains(
        gather(job.each("predict", "scores.parquet"), PREDICTION),
        stacked(pairs),
        gather(job.each("fit", "comparison.parquet"), COMPARISON),
        gather(job.each("responses", "estimates.parquet"), ESTIMATES),
    )
    write_parquet(job.folder / GAINS, gains)
    table = findings_table(find(gains, load_shared_runs(job.input["survey"]), job.settings))
    label = cohort_label({person.label for person in job.cohort})
    write_csv(job.output["table"], table.assign(data_label=label))


def load_findings(job: Job, asking: Asking) -> list["Finding"]:
    """From the inputs `findings` and `survey` of the cohort page's job."""
    import pandas as pd

    from cgm_pipeline.findings.study import find

    gains = pd.read_parquet(job.input["findings"] / GAINS)
    return find(gains, load_shared_runs(job.input["survey"]), asking)
