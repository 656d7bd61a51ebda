"""A patient's page, from the `sections` of the steps that the rule takes as inputs."""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cgm_pipeline.config import Config
from cgm_pipeline.data.fitness import Fitness
from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.windows.plan import Plan
from cgm_pipeline.workflow.job import Files, Job, step_module
from cgm_pipeline.workflow.records import RECORD, Record, combined, read_record
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.versions import provenance

if TYPE_CHECKING:
    from cgm_pipeline.data.patient import PatientData
    from cgm_pipeline.report.style import Units

# Changing these leaves each patient's results, and so their page, as they are.
OF_THE_COHORT = {"patients", "leave_one_out", "experiment_repeats", "primary_question"}


class Surveyed(BaseSettings):
    """What the checkpoint after ingest says of the patient. Its record includes ingest's."""

    record: Record
    plan: Plan | None
    fitness: Fitness | None
    needs_the_study: bool


class Settings(BaseSettings):
    label: str
    title: str
    config: Config
    survey: Surveyed
    results: dict[str, list[Path]]  # the patient's possible outputs, by what they need


@dataclass(frozen=True)
class Page:
    """What a step's `sections` draws on."""

    input: Files  # by step, its folder
    config: Config  # the patient's own
    data: "PatientData"
    plan: Plan
    title: str  # for figures
    units: "Units"
    clock: str

    @property
    def look(self) -> dict[str, Any]:
        """The keywords that figures share."""
        return {"title": self.title, "units": self.units, "clock": self.clock}


def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.data.patient import FACTS_FILE
    from cgm_pipeline.report.patient_page import PatientPage, Section, write_patient_page
    from cgm_pipeline.report.style import Units, titled
    from cgm_pipeline.windows.usage import usage

    settings, steps = job.settings, list(job.input.named)
    later = [job.input[step] for step in steps[1:] if job.input.find(step, RECORD)]
    outcome = combined([settings.survey.record, *map(read_record, later)])
    _remove_what_does_not_apply(settings.results, outcome.found)
    data, plan = None, settings.survey.plan or Plan()
    shown: list[Section] = []
    if job.input.find("ingest", FACTS_FILE):
        data = patient_in(job.input["ingest"])
        title, units = titled(settings.title, settings.label), Units(settings.config.display_units)
        page = Page(job.input, settings.config, data, plan, title, units, data.clock.caption)
        for module in map(step_module, steps):
            shown += module.sections(page) if hasattr(module, "sections") else []
    content = PatientPage(
        patient=job.patient,
        label=settings.label,
        status=outcome.status,
        reason=outcome.reason,
        warnings=outcome.warnings,
        fitness=settings.survey.fitness,
        sections=shown,
        data=data,
        config=settings.config.model_dump(mode="json", exclude=OF_THE_COHORT),
        versions=provenance(),
        uses=usage(data, plan.selection) if data else [],
    )
    write_patient_page(content, job.output["page"])
    return outcome


def _remove_what_does_not_apply(results: dict[str, list[Path]], found: list[str]) -> None:
    """An earlier run may have left it."""
    for thing in results.keys() - {"anyone", *found}:
        for path in results[thing]:
            shutil.rmtree(path, ignore_errors=True)
            path.unlink(missing_ok=True)
