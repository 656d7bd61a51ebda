"""The glucose section of the cohort's page."""

from dataclasses import dataclass
from functools import partial

import pandas as pd
from markupsafe import Markup

from cgm_pipeline.glycemia.groups import group_names, period_names
from cgm_pipeline.glycemia.meals import MealSummary
from cgm_pipeline.glycemia.options import EVERYONE, WHOLE_RECORD
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE
from cgm_pipeline.report.drawing import responsive
from cgm_pipeline.report.gallery import Gallery
from cgm_pipeline.report.glucose import metric_names as names
from cgm_pipeline.report.glucose.bands import bands
from cgm_pipeline.report.glucose.heat_maps import patient_by_hour_map
from cgm_pipeline.report.glucose.meal_section import meal_section
from cgm_pipeline.report.glucose.sensor_section import agreement_by_patient, cohort_sensor_section
from cgm_pipeline.report.pages import render

PER_PATIENT = [
    *(names.IN_RANGE, names.BELOW, names.VERY_LOW, names.ABOVE, names.TIGHT),
    *(names.MEAN, names.GMI, names.CV, names.GRI, names.DAYS, names.WEAR),
]


@dataclass(frozen=True)
class CohortTables:
    """`metrics` is the long table less its days, and `hourly` has medians by patient and hour."""

    metrics: pd.DataFrame
    quartiles: pd.DataFrame
    differences: pd.DataFrame
    hourly: pd.DataFrame
    meals: MealSummary | None
    agreement: pd.DataFrame

    @property
    def summary(self) -> pd.DataFrame:
        return self.metrics.query("part == 'whole' and period == @WHOLE_RECORD")


@dataclass(frozen=True)
class Column:
    """Of a table whose rows are metrics. `cells` has a row for each."""

    title: str
    subtitle: str
    patients: str
    cells: pd.DataFrame


def cohort_glucose_section(
    tables: CohortTables, folders: dict[str, str], gallery: Gallery
) -> Markup:
    html, units = _metrics_section(tables, folders, gallery), gallery.units
    if tables.meals:
        html += meal_section(tables.meals, units, gallery)
    compared = tables.agreement[tables.agreement["pairs"] > 1]
    if compared["patient"].nunique() > 1:
        gallery.add_wide(
            "sensor_agreement", partial(agreement_by_patient, compared, units), compared
        )
    return html + cohort_sensor_section(tables.agreement, folders, units)


def _metrics_section(tables: CohortTables, folders: dict[str, str], gallery: Gallery) -> Markup:
    summary, metrics, units = tables.summary, tables.metrics, gallery.units
    groups, periods = group_names(metrics), period_names(metrics)
    targets = set(zip(summary["target_low_mgdl"], summary["target_high_mgdl"], strict=True))
    own_target = [] if targets == {CONSENSUS_RANGE} else [names.IN_TARGET]
    in_order = summary.sort_values("mean_mgdl")
    blocks = {
        name or ("No group" if groups else ""): tables.hourly.loc[members]
        for name in (*groups, "")
        if (members := in_order.loc[in_order["group"] == name, "patient"].tolist())
    }
    in_periods = metrics[(metrics["part"] == "whole") & metrics["period"].isin(periods)]
    heat_map = partial(patient_by_hour_map, blocks, units)
    hourly = tables.hourly.stack().rename("median_mgdl").reset_index()
    return render(
        "glucose_cohort.html",
        units=units,
        folders=folders,
        patients=[(row, bands(row, CONSENSUS_RANGE, units)) for _, row in summary.iterrows()],
        per_patient=[*own_target, *PER_PATIENT],
        labels_differ=summary["data_label"].nunique() > 1,
        groups=groups,
        periods=periods,
        flagged=int((~summary["sufficient"]).sum()),
        flagged_periods=int((~in_periods["sufficient"] & (in_periods["readings"] > 0)).sum()),
        overall=tables.quartiles.query("part == 'whole'")
        .drop_duplicates("metric")
        .set_index("metric"),
        headline=[names.IN_RANGE, names.BELOW, names.MEAN, names.CV],
        consensus=[*names.CONSENSUS, *own_target],
        folded=[metric for metrics in names.FOLDED.values() for metric in metrics],
        medians=partial(_medians, tables.quartiles, groups),
        differences=partial(_differences, tables.differences, groups),
        heat_map=responsive(heat_map, "Median glucose by patient and hour"),
        heat_map_links=gallery.add_wide("glucose_by_hour", heat_map, hourly),
    )


def _medians(quartiles: pd.DataFrame, groups: list[str], part: str) -> list[Column]:
    """For each period if there are any, and else for the whole record."""
    rows = _shown(quartiles, part)
    if groups and (rows["period"] != WHOLE_RECORD).any():
        rows = rows[rows["group"] != EVERYONE]
    return [
        Column(
            "All patients" if group == EVERYONE else str(group),
            "" if period == WHOLE_RECORD else str(period),
            str(cells["patients"].max()),
            cells.set_index("metric"),
        )
        for (group, period), cells in rows.groupby(["group", "period"], sort=False)
    ]


def _differences(differences: pd.DataFrame, groups: list[str], part: str) -> list[Column]:
    rows, columns = _shown(differences, part), []
    if groups:
        rows = rows[rows["group"] != EVERYONE]
    for _, cells in rows.groupby(["group", "versus_group", "period", "versus_period"], sort=False):
        first, patients = cells.iloc[0], str(cells["patients"].max())
        title = "All patients" if first["group"] == EVERYONE else first["group"]
        subtitle = "" if first["period"] == WHOLE_RECORD else first["period"]
        if first["versus_group"]:
            title += f" − {first['versus_group']}"
            patients += f" and {cells['versus_patients'].max()}"
        if first["versus_period"]:
            subtitle = f"change from {first['versus_period']} to {first['period']}"
        columns.append(Column(title, subtitle, patients, cells.set_index("metric")))
    return columns


def _shown(table: pd.DataFrame, part: str) -> pd.DataFrame:
    rows = table[table["part"] == part]
    in_periods = rows[rows["period"] != WHOLE_RECORD]
    return rows if in_periods.empty else in_periods
