"""The study's findings on the cohort's page, and what its models learnt."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from markupsafe import Markup

from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.findings.coefficients import WHOLE_WINDOW
from cgm_pipeline.findings.pooling import FEWEST_PATIENTS
from cgm_pipeline.findings.questions import CLOCK, FORECAST, METHODS, WEARABLE, Question
from cgm_pipeline.findings.sentences import asked, details, headline, question_text, sentence
from cgm_pipeline.findings.study import Finding
from cgm_pipeline.report import answers
from cgm_pipeline.report.answers import Answer
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.study_plots import forest, round_ticks, strips
from cgm_pipeline.report.style import Units

MOST_SLOTS = 24  # with more, only the whole window is shown
UNIT_ENDINGS = {"_bpm": "beats per minute", "_ms": "ms"}


def findings_answers(findings: list[Finding]) -> list[Answer]:
    """In the very words that stand above the plots, so that the two cannot disagree."""

    def first(*questions: Question) -> Finding | None:
        found = [each for asks in questions for each in findings if each.question == asks]
        return min(found, key=lambda each: not each.pooled.patients, default=None)

    chosen = {
        answers.PageQuestion.FORECAST: first(FORECAST),
        answers.PageQuestion.WEARABLE: first(WEARABLE, CLOCK),
    }
    given = [
        Answer(question, sentence(each), anchor(each)) for question, each in chosen.items() if each
    ]
    if method := first(*METHODS):
        text = f"{answers.THE_METHODS} {headline(method)}"
        given.append(Answer(answers.PageQuestion.METHOD, text, anchor(method)))
    return given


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


def findings_section(findings: list[Finding]) -> Markup:
    if not findings:
        return Markup()
    shown = [
        Shown(
            each,
            anchor(each),
            question_text(each),
            sentence(each),
            details(each),
            forest(each).svg(sentence(each)) if each.pooled.patients else Markup(),
        )
        for each in findings
    ]
    by_kind = groupby(shown, key=lambda each: bool(each.finding.question.rival))
    return render(
        "findings.html",
        groups=[(methods, list(group)) for methods, group in by_kind],
        asked=asked(findings),
        fewest=FEWEST_PATIENTS,
    )


@dataclass(frozen=True)
class Learnt:
    """One feature's coefficients, in the page's units."""

    feature: str
    rise: str  # to which the coefficients refer, with its unit
    patients: int
    quartiles: dict[str, np.ndarray]  # by slot, the whole window first
    plot: Markup


def learnt_section(coefficients: pd.DataFrame, units: Units) -> Markup:
    """From the patients' `coefficients`, stacked."""
    if coefficients.empty:
        return Markup()
    by_patient = coefficients.groupby(["patient", "feature"])
    # A slot means the same only among patients whose windows are cut alike.
    cuts = [by_patient["from_min"].transform("max"), by_patient["slot"].transform("max")]
    groups = coefficients.groupby(["feature", *cuts], sort=False)
    features = sorted((_learnt(rows, units) for _, rows in groups), key=lambda each: -each.patients)
    return render("learnt.html", features=features, units=units)


def _learnt(rows: pd.DataFrame, units: Units) -> Learnt:
    if rows["slot"].max() > MOST_SLOTS:
        rows = rows[rows["slot"] == WHOLE_WINDOW]
    # One unit may be far more than a measure ever varies, as a volt is for an ECG.
    rise = 10 ** np.round(np.log10(rows["feature_std"].median()))
    rows = rows.assign(value=rows["mgdl_per_unit"] * rise * units.per_mgdl)
    values = {_slot_name(own.iloc[0]): own["value"].to_numpy() for _, own in rows.groupby("slot")}
    feature, unit = _named(rows["feature"].iloc[0])
    quartiles = {name: np.quantile(own, [0.25, 0.5, 0.75]) for name, own in values.items()}
    ticks = round_ticks(rows["value"].quantile([0.02, 0.98], interpolation="nearest"))
    plot = strips(values, ticks, f"Change in glucose ({units.name})")
    svg = plot.svg(f"Coefficients of {feature} by slot, with a dot for each patient")
    return Learnt(
        feature,
        f"{np.format_float_positional(rise, 1, fractional=False, trim='-')} {unit}",
        rows["patient"].nunique(),
        quartiles,
        svg,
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
