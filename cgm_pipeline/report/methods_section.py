"""The part of a patient's page on the comparison of methods."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from cgm_pipeline.comparison.results import Findings
from cgm_pipeline.report import quality_figures
from cgm_pipeline.report.drawing import embedded
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.style import data_url


@dataclass(frozen=True)
class Compared:
    findings: Findings
    table: pd.DataFrame
    by_share: pd.DataFrame
    limits: pd.DataFrame | None  # by share rejected, where noise levels are known
    pictures: Mapping[str, bytes]  # the printed figures, as SVG


def methods_section(compared: Compared, repeats: int, title: str) -> Markup:
    figures = {name: data_url(svg, "svg+xml") for name, svg in compared.pictures.items()}
    findings, limits = compared.findings, compared.limits
    if limits is not None and limits["threshold"].nunique() > 1:
        figure = quality_figures.limits_by_share_figure(limits, findings.start_error, title)
        figures["limits"] = embedded(figure)
    return render(
        "patient_methods.html",
        fit=findings,
        rows=compared.table.to_dict("records"),
        by_share=compared.by_share.to_dict("records"),
        in_mgdl=compared.table["limit_error_mgdl"].notna().any(),
        figures=figures,
        repeats=repeats,
    )
