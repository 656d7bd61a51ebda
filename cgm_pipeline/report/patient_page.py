"""A patient's page, put together from its sections."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from markupsafe import Markup

from cgm_pipeline.data.fitness import Fitness
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.report.answers import Answer, PageQuestion
from cgm_pipeline.report.pages import write_page
from cgm_pipeline.windows.usage import Use


@dataclass(frozen=True)
class Section:
    name: str  # in the navigation
    anchor: str  # the id of its heading
    html: Markup
    answers: list[Answer] = field(default_factory=list)  # for the top of the page


@dataclass(frozen=True)
class PatientPage:
    patient: str
    label: str
    status: str
    reason: str
    warnings: list[str]
    sections: list[Section]
    data: PatientData | None
    config: Mapping[str, object]
    versions: Mapping[str, str]
    uses: list[Use] = field(default_factory=list)
    fitness: Fitness | None = None


def write_patient_page(page: PatientPage, path: Path) -> None:
    is_paper = bool(page.config["paper"] or page.config["paper_files"])
    answers = [answer for section in page.sections for answer in section.answers]
    if page.fitness:
        anchor = page.sections[0].anchor if page.sections else "provenance"
        answers.insert(0, Answer(PageQuestion.DATA, page.fitness.verdict, anchor))
    write_page(path, "patient.html", answers=answers, is_paper=is_paper, **vars(page))
