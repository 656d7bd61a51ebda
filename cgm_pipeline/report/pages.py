"""Self-contained HTML from the templates."""

import math
from base64 import b64encode
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import yaml
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cgm_pipeline.comparison.names import MISSINGNESS_NAMES
from cgm_pipeline.output import write_text
from cgm_pipeline.prediction.columns import MODEL_NAMES
from cgm_pipeline.report.answers import by_question

BLANK = "–"


def render(template: str, **content: Any) -> Markup:
    """A page, or a section that another template can take as it is."""
    return Markup(_environment().get_template(template).render(**content))


def write_page(path: Path, template: str, **content: Any) -> None:
    write_text(path, render(template, **content))


def compile_templates() -> None:
    """Otherwise each is compiled when it is first used."""
    for name in _environment().list_templates(["html", "svg"]):
        _environment().get_template(name)


def task_name(horizon_min: int) -> str:
    return f"{horizon_min}-minute forecast" if horizon_min else "Estimate from the wearable"


def _number(value: float | None, spec: str = ".3g", scale: float = 1.0) -> str:
    if value is None or math.isnan(value):
        return BLANK
    return format(value * scale, f"z{spec}").replace("-", "−")


def _error(value: float | None) -> str:
    """What is left at 1e-20 is rounding."""
    if value is not None and value < 1e-20:
        return "0"
    return _number(value, ",.0f" if value is not None and 1000 <= value < 1e6 else ".3g")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("cgm_pipeline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=_number,
        error=_error,
        by_question=by_question,
        method=MODEL_NAMES.__getitem__,
        missingness=MISSINGNESS_NAMES.__getitem__,
        task=task_name,
        yaml=lambda content: yaml.safe_dump(content, allow_unicode=True),
    )
    return environment


@dataclass(frozen=True)
class Script:
    code: Markup

    @property
    def digest(self) -> str:
        return "sha256-" + b64encode(sha256(self.code.encode()).digest()).decode()


def table_sorter() -> Script:
    return Script(render("sort.js"))


def cohort_label(labels: set[str]) -> str:
    """From the patients' labels, of which real data has the empty one."""
    label = " and ".join(sorted(labels - {""}))
    return f"partly {label}" if label and "" in labels else label
