"""Choose the rows and hide the noisy tuples."""

from typing import TYPE_CHECKING

from cgm_pipeline.errors import InputError
from cgm_pipeline.windows.plan import Masking
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import Record, load, may_fail_the_patient, save
from cgm_pipeline.workflow.steps.ingest import patient_in
from cgm_pipeline.workflow.steps.plan import Planned
from cgm_pipeline.workflow.steps.window import SLOTS, without_system

if TYPE_CHECKING:
    from cgm_pipeline.report.patient_page import Section
    from cgm_pipeline.workflow.steps.page import Page

ROWS, QUALITY = "rows.parquet", "quality.json"


class Settings(Masking, Planned):
    pass


@may_fail_the_patient
def run(job: Job[Settings]) -> Record:
    from cgm_pipeline.comparison.assumptions import trusted_share
    from cgm_pipeline.windows.build import require_system
    from cgm_pipeline.windows.rows import assess, choose_rows, save_choice
    from cgm_pipeline.windows.slots import load_slots

    if not (file := job.input.find("window", SLOTS)):
        return Record()  # an earlier step's record says why
    slots = load_slots(file)
    choice = choose_rows(slots, job.settings.part(Masking))
    save_choice(choice, job.folder / ROWS)
    trusted = trusted_share(slots.confidence, choice.observed & choice.kept[:, None])
    save(job.folder / QUALITY, assess(slots, choice, trusted))
    data, plan = patient_in(job.input["ingest"]), job.settings.plan
    try:
        require_system(data, plan.selection, slots, choice)
    except InputError as error:
        # With its files, so that the page shows where the rows were lost.
        return without_system(plan, error)
    return Record(found=["system"])


def sections(page: "Page") -> list["Section"]:
    from cgm_pipeline.report.wearable_section import (
        WearableView,
        feature_label,
        wearable_figure,
        wearable_section,
    )
    from cgm_pipeline.windows.rows import DataQuality, load_choice
    from cgm_pipeline.windows.signal import signals
    from cgm_pipeline.windows.slots import load_slots

    if not (file := page.input.find("mask", QUALITY)):
        return []
    slots, choice = load_slots(page.input["window"] / SLOTS), load_choice(file.with_name(ROWS))
    shown = signals(page.data.readings, slots, choice, page.plan.windowing)
    labels = list(map(feature_label, page.plan.selection.features))
    figure = wearable_figure(shown, labels, page.data.clock.zone, **page.look) if shown else None
    view = WearableView(page.plan.reasons, load(DataQuality, file), figure)
    return [wearable_section(view, page.title)]
