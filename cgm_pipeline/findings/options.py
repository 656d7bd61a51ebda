"""The study's own choice of its primary question."""

from typing import Annotated

from pydantic import AfterValidator

from cgm_pipeline.data.reading import Units
from cgm_pipeline.data.settings import Settings
from cgm_pipeline.errors import suggest
from cgm_pipeline.findings.catalogue import QUESTIONS


def _known(name: str) -> str:
    if name not in QUESTIONS:
        hint = suggest(name, QUESTIONS) or f"; the questions are {', '.join(QUESTIONS)}"
        raise ValueError(f"there is no question '{name}'{hint}")
    return name


class Asking(Settings):
    primary_question: Annotated[str, AfterValidator(_known)] | None = None
    display_units: Units = "mg/dL"
