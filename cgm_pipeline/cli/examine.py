"""Read a study as a run would, and keep only what was found. For `inspect` and `init`."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from cgm_pipeline.cohort.parsed import Files
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.read import Ingested, ingest
from cgm_pipeline.cohort.survey import NoGlucoseError
from cgm_pipeline.config import Config
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.twins import shared_run_warnings, shared_runs
from cgm_pipeline.errors import InputError
from cgm_pipeline.windows.plan import Plan, choose
from cgm_pipeline.windows.recipe import Wishes
from cgm_pipeline.workflow.cohort import find_patients, own_config

MOST_DEVICE_BYTES = 50_000_000  # of one patient; past this only the headers are read


@dataclass(frozen=True)
class Examined:
    patient: Patient
    status: str
    reason: str = ""
    warnings: list[str] = field(default_factory=list)
    data: Ingested | None = None  # its folder is gone
    glucose: pd.DataFrame = field(default_factory=pd.DataFrame)
    events: dict[str, int] = field(default_factory=dict)  # how many of each kind
    plan: Plan = field(default_factory=Plan)


def examine(config: Config) -> list[Examined]:
    with TemporaryDirectory() as parsed:
        files = Files(parsed=Path(parsed))
        found = [_read(each, config, files) for each in find_patients(config, files=files)]
    read = {each.patient.id: each.data for each in found if each.data}
    plans = choose({patient: data.inventory for patient, data in read.items()}, config.part(Wishes))
    traces = {each.patient.id: each.glucose for each in found if each.data}
    undated = {patient for patient, data in read.items() if not data.dates_known}
    twins = shared_run_warnings(shared_runs(traces, undated))

    def planned(each: Examined) -> Examined:
        if (plan := plans.get(each.patient.id)) is None:
            return each
        warnings = [*each.warnings, *plan.warnings, *filter(None, [twins.get(each.patient.id)])]
        status, reason = ("failed", plan.problem) if plan.problem else ("ok", plan.alone)
        return replace(each, status=status, reason=reason, warnings=warnings, plan=plan)

    return list(map(planned, found))


def _read(patient: Patient, config: Config, files: Files) -> Examined:
    if patient.problem:
        return Examined(patient, "failed", patient.problem)
    try:
        reading = own_config(config, patient).part(Reading)
        with TemporaryDirectory() as folder:
            data = ingest(
                patient, reading, Path(folder), files=files, most_device_bytes=MOST_DEVICE_BYTES
            )
            events = data.events()["kind"].value_counts().sort_index()
            counts = {str(kind): int(count) for kind, count in events.items()}
            return Examined(patient, "ok", "", data.warnings, data, data.glucose(), counts)
    except InputError as error:
        status = "skipped" if isinstance(error, NoGlucoseError) else "failed"
        return Examined(patient, status, str(error))
