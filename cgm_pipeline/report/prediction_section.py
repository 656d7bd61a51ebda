"""The prediction part of a patient's page, and of the cohort's."""

from collections.abc import Mapping

import pandas as pd
from markupsafe import Markup

from cgm_pipeline.data.clock import wall_clock
from cgm_pipeline.prediction.columns import WARNING_NAMES
from cgm_pipeline.prediction.evaluation.skill import MIN_STRETCHES, verdicts
from cgm_pipeline.prediction.evaluation.verdict import MIN_EVENTS, has_own_model
from cgm_pipeline.prediction.storage.results import Evaluation
from cgm_pipeline.report import prediction_figures
from cgm_pipeline.report.drawing import embedded
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.style import Units


def patient_prediction(
    evaluation: Evaluation,
    verdict: list[str],
    *,
    zone: str | None,
    clock: str,
    units: Units,
    title: str,
    train_share: float,
) -> Markup:
    """Empty if no task ran."""
    if evaluation.scores.empty:
        return Markup()
    held_out = _on_the_wall(evaluation.held_out, zone)
    events = _on_the_wall(evaluation.events, zone) if len(evaluation.events) else None
    figures = {
        "held_out": prediction_figures.held_out_trace(held_out, clock, units, title, events),
        "error_grid": prediction_figures.error_grid(held_out, units, title),
    }
    if len(evaluation.fans):
        fans = _on_the_wall(evaluation.fans, zone)
        trace = held_out[held_out["time"].between(fans["time"].min(), fans["time"].max())]
        trace = trace.drop_duplicates("time").sort_values("time")
        figures["fans"] = prediction_figures.trajectory_fans(fans, trace, clock, units, title)
    if len(evaluation.by_hidden_share):
        figures["hidden"] = prediction_figures.hidden_history(
            evaluation.by_hidden_share, units, title
        )
    scores = evaluation.scores
    return render(
        "prediction_patient.html",
        verdict=verdict,
        # Those pairs may be scored on other rows, and have a table of their own.
        scores=scores[~scores["model"].str.startswith(("with_", "without_"))].to_dict("records"),
        gains=evaluation.gains.assign(verdict=verdicts(evaluation.gains)).to_dict("records"),
        figures={name: embedded(figure) for name, figure in figures.items()},
        units=units,
        lows=_lows(evaluation.lows, units, title),
        has_logs=events is not None,
        own_model=has_own_model(scores),
        train_share=train_share,
        min_stretches=MIN_STRETCHES,
    )


def cohort_prediction(
    pooled: Mapping[str, pd.DataFrame], lows: pd.DataFrame, units: Units, title: str
) -> Markup:
    """`pooled` has the pooled scores of "own" models, and perhaps of "folds" and "left_out"."""
    if not pooled:
        return Markup()
    return render(
        "prediction_cohort.html",
        pooled={name: table.to_dict("records") for name, table in pooled.items()},
        lows=_lows(lows, units, title),
        units=units,
    )


def _lows(lows: pd.DataFrame, units: Units, title: str) -> Markup:
    """For one patient, or pooled; pooled rows have neither a threshold nor a median lead."""
    if lows.empty:
        return Markup()
    enough = lows["events"].iloc[0] >= MIN_EVENTS
    return render(
        "prediction_lows.html",
        rows=lows[lows["chosen"]].to_dict("records"),
        pooled="threshold_mgdl" not in lows,
        figure=embedded(prediction_figures.lows_caught(lows, title)) if enough else "",
        names=WARNING_NAMES,
        min_events=MIN_EVENTS,
        units=units,
    )


def _on_the_wall(table: pd.DataFrame, zone: str | None) -> pd.DataFrame:
    return table.assign(time=wall_clock(table["time"].to_numpy(), zone))
