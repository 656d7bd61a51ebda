"""The study's findings on the cohort's page, and what its models learnt."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from markupsafe import Markup

from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.findings.catalogue import (
    CLOCK,
    FORECAST,
    LOGS,
    METHODS,
    WEARABLE,
    Association,
    Question,
)
from cgm_pipeline.findings.coefficients import WHOLE_WINDOW
from cgm_pipeline.findings.pooling import FEWEST_PATIENTS
from cgm_pipeline.findings.sentences import details, headline, question_text, sentence
from cgm_pipeline.findings.study import Finding
from cgm_pipeline.findings.table import plotted_numbers
from cgm_pipeline.output import printable
from cgm_pipeline.report import answers
from cgm_pipeline.report.answers import Answer
from cgm_pipeline.report.drawing import shortened
from cgm_pipeline.report.gallery import Gallery
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.study_plots import forest, round_ticks, strips

MOST_SLOTS = 24  # with more, only the whole window is shown
OPENINGS = {
    "no": "There was little or no association between",
    "cannot tell": "We cannot tell whether there was an association between",
}
UNIT_ENDINGS = {"_bpm": "beats per minute", "_ms": "ms"}


def findings_answers(findings: list[Finding]) -> list[Answer]:
    """In the very words that stand above the plots, so that the two cannot disagree."""

    def first(*questions: Question) -> Finding | None:
        found = [each for asks in questions for each in findings if each.question == asks]
        return min(found, key=lambda f: (not f.primary, not f.pooled.patients), default=None)

    chosen = {
        answers.PageQuestion.FORECAST: first(FORECAST),
        answers.PageQuestion.WEARABLE: first(WEARABLE, CLOCK),
    }
    given = [
        Answer(question, sentence(each), anchor(each)) for question, each in chosen.items() if each
    ]
    if (logs := first(LOGS)) and logs.primary:
        given.append(Answer(answers.PageQuestion.FORECAST, sentence(logs), anchor(logs)))
    if method := first(*METHODS):
        text = f"{answers.THE_METHODS} {headline(method)}"
        given.append(Answer(answers.PageQuestion.METHOD, text, anchor(method)))
    return given


def moved_answers(findings: list[Finding]) -> list[Answer]:
    """The primary question and each yes get their sentence. The rest are only named."""
    found = [f for f in findings if isinstance(f.question, Association)]
    told = [each for each in found if each.primary or each.pooled.verdict == "yes"]
    texts = [(sentence(each), anchor(each)) for each in told]
    for verdict, opening in OPENINGS.items():
        if rest := [f for f in found if f.pooled.verdict == verdict and not f.primary]:
            pairs = ", or between ".join(
                f"{each.question.subject} and {each.question.rest}" for each in rest
            )
            texts.append((f"{opening} {pairs}.", anchor(rest[0])))
    return [Answer(answers.PageQuestion.MOVED, *text) for text in texts]


def anchor(finding: Finding) -> str:
    return f"{finding.question.name}-{finding.horizon_min or 0}".removesuffix("-0")


@dataclass(frozen=True)
class Shown:
    finding: Finding
    anchor: str
    question: str
    sentence: str
    details: str
    plot: Markup
    links: Markup


def shown(finding: Finding, gallery: Gallery) -> Shown:
    plot = links = Markup()
    if finding.pooled.patients:
        drawing = forest(finding)
        plot = drawing.svg(sentence(finding))
        links = gallery.add(anchor(finding), drawing, plotted_numbers(finding))
    texts = question_text(finding), sentence(finding), details(finding)
    return Shown(finding, anchor(finding), *texts, plot, links)


def findings_section(findings: list[Finding], gallery: Gallery) -> Markup:
    """The findings on forecasts and on fitting methods."""
    gains = [
        shown(each, gallery) for each in findings if not isinstance(each.question, Association)
    ]
    if not gains:
        return Markup()
    by_kind = groupby(gains, key=lambda each: bool(each.finding.question.rival))
    groups = [(methods, list(group)) for methods, group in by_kind]
    return render("findings.html", groups=groups, fewest=FEWEST_PATIENTS)


@dataclass(frozen=True)
class Learnt:
    """One feature's coefficients, in the page's units."""

    feature: str
    rise: str  # to which the coefficients refer, with its unit
    patients: int
    quartiles: dict[str, np.ndarray]  # by slot, the whole window first
    plot: Markup
    links: Markup


def learnt_section(coefficients: pd.DataFrame, gallery: Gallery) -> Markup:
    """From the patients' `coefficients`, stacked."""
    if coefficients.empty:
        return Markup()
    by_patient = coefficients.groupby(["patient", "feature"])
    # A slot means the same only among patients whose windows are cut alike.
    cuts = [by_patient["from_min"].transform("max"), by_patient["slot"].transform("max")]
    groups = coefficients.groupby(["feature", *cuts], sort=False)
    commonest = sorted((rows for _, rows in groups), key=lambda rows: -rows["patient"].nunique())
    features = [_learnt(rows, number + 1, gallery) for number, rows in enumerate(commonest)]
    return render("learnt.html", features=features, units=gallery.units)


def _learnt(rows: pd.DataFrame, number: int, gallery: Gallery) -> Learnt:
    units = gallery.units
    if rows["slot"].max() > MOST_SLOTS:
        rows = rows[rows["slot"] == WHOLE_WINDOW]
    # One unit may be far more than a measure ever varies, as a volt is for an ECG.
    rise = 10 ** np.round(np.log10(rows["feature_std"].median()))
    rows = rows.assign(value=rows["mgdl_per_unit"] * rise * units.per_mgdl)
    values = {_slot_name(own.iloc[0]): own["value"].to_numpy() for _, own in rows.groupby("slot")}
    feature, unit = _named(rows["feature"].iloc[0])
    quartiles = {name: np.quantile(own, [0.25, 0.5, 0.75]) for name, own in values.items()}
    ticks = round_ticks(rows["value"].quantile([0.02, 0.98], interpolation="nearest"))
    name = shortened(printable(rows["feature"].iloc[0]), 24)
    plot = strips(values, ticks, f"Change in glucose ({units.name}) with {name}")
    svg = plot.svg(f"Coefficients of {feature} by slot, with a dot for each patient")
    numbers = rows[["patient", "feature", "from_min", "to_min"]]
    numbers = numbers.assign(feature_rise=rise, change_mgdl=rows["mgdl_per_unit"] * rise)
    return Learnt(
        feature,
        f"{np.format_float_positional(rise, 1, fractional=False, trim='-')} {unit}",
        rows["patient"].nunique(),
        quartiles,
        svg,
        gallery.add(f"coefficients-{number}", plot, numbers),
    )


def _slot_name(row: pd.Series) -> str:
    if row["slot"] == WHOLE_WINDOW:
        return f"All {row['from_min']:.4g} min"
    return f"{row['from_min']:.4g}–{row['to_min']:.4g} min before"


def _named(feature: str) -> tuple[str, str]:
    if measure := MEASURES.get(feature):
        return measure.meaning, measure.unit
    units = (unit for ending, unit in UNIT_ENDINGS.items() if feature.endswith(ending))
    return feature, next(units, "device units")
