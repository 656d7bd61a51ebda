"""A patient's page, put together from its sections."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from markupsafe import Markup

from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.report.answers import Answer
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


def write_patient_page(page: PatientPage, path: Path) -> None:
    is_paper = bool(page.config["paper"] or page.config["paper_files"])
    write_page(path, "patient.html", is_paper=is_paper, **vars(page))
