from dataclasses import asdict

import pandas as pd

from cgm_pipeline.cohort.twins import shared_run_warnings, shared_runs
from cgm_pipeline.output import write_json
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    patients, files = job.settings["patients"], job.input.by_patient("glucose")
    pairs = shared_runs({patients[p]["id"]: pd.read_parquet(file) for p, file in files.items()})
    write_json(job.output["pairs"], [asdict(pair) for pair in pairs])
    write_json(job.output["warnings"], shared_run_warnings(pairs))
