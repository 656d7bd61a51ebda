"""A table of the cohort that only stacks the patients' own."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from cgm_pipeline.data.both_units import in_both_units
from cgm_pipeline.data.reading import Units
from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.output import write_csv
from cgm_pipeline.workflow.job import Job, Person

if TYPE_CHECKING:
    import pandas as pd


class InUnits(BaseSettings):
    display_units: Units


class Settings(InUnits):
    file: str  # in each folder of the input `rows`
    columns: list[str]


def run(job: Job[Settings]) -> None:
    files = job.each("rows", job.settings.file)
    publish(job, "table", gather(files, job.settings.columns))


def publish(job: Job[InUnits], output: str, table: "pd.DataFrame") -> None:
    """Write one of the study's tables, with mmol/L beside mg/dL if the study shows that."""
    write_csv(job.output[output], in_both_units(table, job.settings.display_units))


def gather(files: Mapping[Person, Path], columns: list[str]) -> "pd.DataFrame":
    """The patients' tables as one, between the columns `patient` and `data_label`."""
    import pandas as pd

    parts = [
        pd.read_parquet(file).assign(patient=person.id, data_label=person.label)
        for person, file in files.items()
    ]
    return as_published(pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(), columns)


def as_published(table: "pd.DataFrame", columns: list[str]) -> "pd.DataFrame":
    """A count stays a whole number, also where another row has none."""
    counts = {name: "Int64" for name in ("n", "low_n", "high_n") if name in columns}
    return table.reindex(columns=["patient", *columns, "data_label"]).astype(counts)
