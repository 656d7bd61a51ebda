"""Read a study as a run would, and keep only what was found. For `inspect` and `init`."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.cohort.survey import NoGlucoseError
from cgm_pipeline.cohort.wearables import Keeping
from cgm_pipeline.config import Config
from cgm_pipeline.data.fitness import Fitness
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import from_memory
from cgm_pipeline.data.twins import shared_run_warnings, shared_runs
from cgm_pipeline.errors import InputError
from cgm_pipeline.glycemia.fitness import fitness_of
from cgm_pipeline.windows.choice import choose
from cgm_pipeline.windows.plan import Plan, Wishes
from cgm_pipeline.workflow.cohort import find_patients, own_config

MOST_DEVICE_BYTES = 50_000_000  # of one patient; past this only the headers are read


@dataclass(frozen=True)
class Examined:
    patient: Patient
    status: str
    reason: str = ""
    warnings: list[str] = field(default_factory=list)
    data: PatientData | None = None
    plan: Plan = field(default_factory=Plan)
    fitness: Fitness | None = None


def examine(config: Config) -> list[Examined]:
    with TemporaryDirectory() as parsed:
        files = ParsedFiles(Path(parsed))
        found = [_read(each, config, files) for each in find_patients(config, files)]
    read = {each.patient.id: each.data for each in found if each.data}
    plans = choose({patient: data.inventory for patient, data in read.items()}, config.part(Wishes))
    traces = {each.patient.id: each.data.readings for each in found if each.data}
    undated = {patient for patient, data in read.items() if not data.clock.dated}
    twins = shared_run_warnings(shared_runs(traces, undated))

    def planned(each: Examined) -> Examined:
        if (plan := plans.get(each.patient.id)) is None:
            return each
        warnings = [*each.warnings, *plan.warnings, *filter(None, [twins.get(each.patient.id)])]
        status, reason = ("failed", plan.problem) if plan.problem else ("ok", plan.alone)
        return replace(each, status=status, reason=reason, warnings=warnings, plan=plan)

    return list(map(planned, found))


def _read(patient: Patient, config: Config, files: ParsedFiles) -> Examined:
    if patient.problem:
        return Examined(patient, "failed", patient.problem)
    try:
        reading = own_config(config, patient).part(Reading)
        data = read_files(patient, reading, files, Keeping(most_bytes=MOST_DEVICE_BYTES))
        fitness = fitness_of(data)
        if why := fitness.why_left_out(config):
            return Examined(patient, "skipped", why, data.notes.warnings, fitness=fitness)
        # A study's samples do not fit in memory, and only what is known of them is shown.
        forgotten = {
            name: own.holding(own.whole.rows(np.arange(0))) for name, own in data.series.items()
        }
        streams = [replace(stream, read=from_memory([])) for stream in data.streams]
        data = replace(data, series=forgotten, streams=streams, wearables=[])
        return Examined(patient, "ok", "", data.notes.warnings, data, fitness=fitness)
    except InputError as error:
        status = "skipped" if isinstance(error, NoGlucoseError) else "failed"
        return Examined(patient, status, str(error))
