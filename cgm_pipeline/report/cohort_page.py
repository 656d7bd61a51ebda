"""The cohort's page and tables."""

from pathlib import Path
from typing import Any

import pandas as pd

from cgm_pipeline.comparison.columns import COMPARISON
from cgm_pipeline.glycemia.columns import CGM_SUMMARY
from cgm_pipeline.output import write_csv
from cgm_pipeline.prediction.columns import PREDICTION
from cgm_pipeline.prediction.pooled import cohort_verdict, mean_scores
from cgm_pipeline.report import cohort_figures
from cgm_pipeline.report.pages import titled, write_page
from cgm_pipeline.report.style import Units, embedded

Row = dict[str, Any]


def write_cohort_report(
    patients: list[Row],
    left_out: list[Row] | None,
    other_reports: list[str],
    config: dict[str, Any],
    versions: dict[str, str],
    folder: Path,
) -> None:
    tables = _tables(patients, left_out, config["rolling_folds"] > 0)
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    labels = {patient["label"] for patient in patients}
    label = " and ".join(sorted(labels - {""}))
    label = f"partly {label}" if label and "" in labels else label
    units, title = Units(config["display_units"]), titled("Cohort", label)
    figures = {}
    if len(summaries := tables["cgm_summary"]):
        figures["ranges"] = cohort_figures.time_in_ranges(summaries, units, title)
    if len(tables["comparison"]):
        figures["methods"] = cohort_figures.methods_by_patient(tables["comparison"], title)
    if len(tables["prediction"]):
        figures["skill"] = cohort_figures.skill_by_patient(tables["prediction"], title)
    write_page(
        folder / "index.html",
        "cohort.html",
        patients=patients,
        label=label,
        verdict=cohort_verdict(patients, tables["prediction"]),
        scores={name: mean_scores(table) for name, table in tables.items() if "prediction" in name},
        figures={name: embedded(figure) for name, figure in figures.items()},
        tables=list(tables),
        other_reports=other_reports,
        units=units,
        ranges=cohort_figures.range_names(units),
        config=config,
        versions=versions,
    )


def _tables(
    patients: list[Row], left_out: list[Row] | None, folds: bool
) -> dict[str, pd.DataFrame]:
    labels = {patient["patient"]: patient["label"] for patient in patients}

    def table(rows: list[Row], names: list[str]) -> pd.DataFrame:
        frame = pd.DataFrame(rows, columns=["patient", *names])
        counts = {name: "Int64" for name in ("n", "low_n", "high_n") if name in names}
        return frame.astype(counts).assign(data_label=frame["patient"].map(labels))

    def gathered(key: str) -> list[Row]:
        return [row | {"patient": p["patient"]} for p in patients for row in p[key]]

    summaries = [p["summary"] | {"patient": p["patient"]} for p in patients if p["summary"]]
    tables = {
        "status": table(patients, ["status", "reason", "folder"]),
        "cgm_summary": table(summaries, CGM_SUMMARY),
        "comparison": table(gathered("comparison"), COMPARISON),
        "prediction": table(gathered("prediction"), PREDICTION),
    }
    if folds:
        tables["prediction_folds"] = table(gathered("folds"), ["fold", *PREDICTION, "skipped"])
    if left_out is not None:
        tables["prediction_lopo"] = table(left_out, [*PREDICTION, "skipped"])
    return tables
