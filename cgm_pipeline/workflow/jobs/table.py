import pandas as pd

from cgm_pipeline.output import write_csv
from cgm_pipeline.workflow.job import Job


def run(job: Job) -> None:
    write_csv(job.output["table"], gather(job, "rows", job.settings["columns"]))


def gather(job: Job, name: str, columns: list[str]) -> pd.DataFrame:
    """The patients' tables as one, between the columns `patient` and `data_label`."""
    parts = []
    for patient, file in job.input.by_patient(name).items():
        about = job.settings["patients"][patient]
        parts.append(pd.read_parquet(file).assign(patient=about["id"], data_label=about["label"]))
    return as_published(pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(), columns)


def as_published(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """A count stays a whole number, also where another row has none."""
    counts = {name: "Int64" for name in ("n", "low_n", "high_n") if name in columns}
    return table.reindex(columns=["patient", *columns, "data_label"]).astype(counts)
