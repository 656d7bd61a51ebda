"""Write participants.csv and its summary, and the study page's section on them."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from cgm_pipeline.cohort.characteristics import Characteristics
from cgm_pipeline.data.settings import Settings as BaseSettings
from cgm_pipeline.output import as_text, read_json, write_csv, write_json
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import read_record
from cgm_pipeline.workflow.steps.plan import load_fitness

if TYPE_CHECKING:
    from cgm_pipeline.report.patient_page import Section

SECTION = "section.json"


class Settings(BaseSettings):
    groups: dict[str, str]  # by the patient's folder
    sheet: Characteristics


def run(job: Job[Settings]) -> None:
    import pandas as pd

    from cgm_pipeline.findings.participants import AFTER_THE_SHEETS, participants, summary
    from cgm_pipeline.report.pages import cohort_label
    from cgm_pipeline.report.participants_section import participants_answers, participants_section

    sheet, fitness, rows = job.settings.sheet, load_fitness(job.input["survey"]), []
    for person, folder in job.each("page").items():
        record, own = read_record(folder), fitness.get(person.folder)
        # A patient whose wearable failed still counts in every table of glucose.
        included = "glucose" in record.found or record.status == "ok"
        row = {
            "patient": person.id,
            "group": job.settings.groups[person.folder],
            "included": included,
            "why_not_included": "" if included else record.reason,
            "data_label": person.label,
        }
        if own:
            row |= asdict(own) | {"fit_for_analysis": own.fit_for_analysis}
            if not own.has_wearable:
                row |= {"wearable_valid_days": None, "overlap_days": None}
        rows.append(row)
    ours = pd.DataFrame(rows, columns=["patient", "group", *AFTER_THE_SHEETS])
    given = [sheet.values.get(patient, {}) for patient in ours["patient"]]
    table = participants(ours, pd.DataFrame(given, ours.index, sheet.columns).fillna(""))
    described = summary(table)
    label = cohort_label({person.label for person in job.cohort})
    write_csv(job.output["table"], table.rename(columns=as_text))
    write_csv(job.output["summary"], described.round(4).assign(data_label=label))
    answers = {each.question.name: each.text for each in participants_answers(table, described)}
    html = participants_section(table, described, sheet.left_out)
    write_json(job.folder / SECTION, {"html": html, "answers": answers})


def participants_for_page(job: Job) -> "Section":
    from markupsafe import Markup

    from cgm_pipeline.report.answers import Answer, PageQuestion
    from cgm_pipeline.report.participants_section import ANCHOR
    from cgm_pipeline.report.patient_page import Section

    drawn = read_json(job.input["participants"] / SECTION)
    answers = [Answer(PageQuestion[name], text, ANCHOR) for name, text in drawn["answers"].items()]
    return Section("Who took part", ANCHOR, Markup(drawn["html"]), answers)
