"""The study's CGM figure, and its figure of the error against the share hidden."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cgm_pipeline.comparison.names import BERNOULLI, EXPERIMENT, METHOD_NAMES, PAIRWISE
from cgm_pipeline.comparison.verdict import count_patients
from cgm_pipeline.findings.study_curves import OWN, PANELS, StudyCurves
from cgm_pipeline.report.drawing import FAINT, WIDE, Drawing, Label, arranged
from cgm_pipeline.report.method_lines import BAND, LOOKS, draw_line, with_method_key
from cgm_pipeline.report.plot import Plot, Ticks, log_ticks, logarithm, round_ticks
from cgm_pipeline.solvers.descent import METHODS

TITLES = {BERNOULLI: "Random gaps", OWN: "Own gaps", EXPERIMENT: "Experiment: random gaps"}
GAPS_TITLES = {"random": "Experiment: random gaps", "bursts": "Experiment: own bursts, overlaid"}
FLATTERED = "The target has no noise, which flatters EMRegressor and PatternRegressor."
HEADROOM = 30  # times the starting error; a diverging median leaves the picture there
LEAST_MGDL, LEAST_SD = 0.01, 0.0001  # below these, an axis of errors is linear, to show zero
MIDDLE = {"Middle half of patients": BAND}
APART = 14  # points between panels
SHARE_METHODS = (*METHODS, PAIRWISE, "em", "pattern")


def study_cgm_figure(study: StudyCurves, title: str) -> Drawing:
    """Above, the median run. Below, each patient's error at the limit, where its unit is known."""
    kinds = [gaps for gaps in PANELS if (study.ends["gaps"] == gaps).any()]
    ends = [study.ends[study.ends["gaps"] == gaps] for gaps in kinds]
    shown = study.curves[["low", "median", "high"]].to_numpy()
    shown = shown[np.isfinite(shown) & (shown > 0)]
    levels = log_ticks(shown.min() / 2, np.clip(2 * shown.max(), 4, HEADROOM))
    notes, width = list(map(_notes, ends)), WIDE / len(kinds) - APART
    letters, runs, limits = iter("abcdef"), [], []
    for gaps, own in zip(kinds, notes, strict=True):
        heading = [f"{next(letters)}  {TITLES[gaps]}", *own]
        heading += [""] * (max(map(len, notes)) - len(own))  # so that the axes line up
        titles = "Share of the steps taken", "‖x−x*‖², as a share of its start"
        plot = Plot.framed((width, 240), round_ticks(0, 1, spec=".0%"), levels, titles, heading)
        curves = study.curves[study.curves["gaps"] == gaps]
        _quartiles(plot, curves, "share_of_run", METHODS, logarithm)
        runs.append(plot)
    if (errors := study.ends["limit_error_mgdl"]).notna().any():
        levels = _error_ticks(errors, LEAST_MGDL)
        limits = [_ends(own, levels, width, next(letters)) for own in ends]
    return with_method_key(_in_rows([runs, limits], title), METHODS, MIDDLE)


def _notes(ends: pd.DataFrame) -> list[str]:
    hidden, people = 100 * (1 - ends["p"].median()), count_patients(ends["person"].nunique())
    notes = [f"{people}, {'a median of ' * (ends['p'].nunique() > 1)}{hidden:.2g}% hidden"]
    for method in METHODS:
        own = ends[ends["method"] == method]
        if short := int((own["stable"] & ~own["settled"]).sum()):
            notes.append(f"{METHOD_NAMES[method]} is not at its limit in {short}")
    return notes


def _ends(ends: pd.DataFrame, levels: Ticks, width: float, letter: str) -> Plot:
    places = {-0.6: "", len(METHODS) - 0.4: ""}
    places |= {place: METHOD_NAMES[method] for place, method in enumerate(METHODS)}
    plot = Plot.framed((width, 190), places, levels, ("", "Error at the limit (mg/dL)"), [letter])
    for place, method in enumerate(METHODS):
        own = ends[ends["method"] == method]
        errors = own["limit_error_mgdl"][own["stable"]]
        scatter = 0.6 * ((np.arange(len(errors)) * 0.618 + 0.5) % 1 - 0.5)
        points = plot.points(place + scatter, _with_zero(errors, LEAST_MGDL))
        for point in points:  # one by one, so that an overlap shows
            LOOKS[method].mark(plot.drawing, point[None], 0.7)
        if failed := len(own) - len(errors):
            x = plot.points(place, 0)[0, 0]
            plot.drawing.write(Label(x, plot.bottom + 19, f"{failed} unstable", "middle", 7.5))
    return plot


def by_share_figure(shares: pd.DataFrame, in_mgdl: bool, title: str) -> Drawing:
    """From `study_by_share`. A line ends where half of the patients have no stable limit."""
    kinds = [gaps for gaps in GAPS_TITLES if (shares["gaps"] == gaps).any()]
    least, unit = (LEAST_MGDL, "mg/dL") if in_mgdl else (LEAST_SD, "deviations of glucose")
    levels = _error_ticks(pd.concat([shares["median"], shares["high"]]), least)
    hidden = {0: "", 1.05 * shares["hidden_share"].max(): ""}
    hidden |= {share: f"{share:.0%}" for share in shares["hidden_share"].unique()}
    people, width = shares["patients"].max(), WIDE / len(kinds) - APART
    counts, errors, failures = {0: "0", people: f"{people}"}, [], []
    for gaps in kinds:
        rows = shares[shares["gaps"] == gaps]
        heading = [f"{GAPS_TITLES[gaps]} ({count_patients(rows['patients'].max())})"]
        top = Plot.framed((width, 230), hidden, levels, ("", f"Median error ({unit})"), heading)
        _quartiles(top, rows, "hidden_share", SHARE_METHODS, partial(_with_zero, least=least))
        titles = "Share of tuples hidden", "Patients with no stable limit"
        bottom = Plot.framed((width, 95), hidden, counts, titles)
        for method in SHARE_METHODS:
            if (own := rows[rows["method"] == method])["unstable"].any():
                draw_line(bottom, own["hidden_share"], own["unstable"], method)
        errors.append(top)
        failures.append(bottom)
    figure = with_method_key(_in_rows([errors, failures], title), SHARE_METHODS, MIDDLE)
    figure.write(Label(160, figure.height - 7, FLATTERED, size=7.5, colour=FAINT))
    return figure


def _in_rows(rows: list[list[Plot]], title: str) -> Drawing:
    gap = Drawing(APART, 0)
    return arranged([[each for plot in row for each in (plot.drawing, gap)] for row in rows], title)


def _quartiles(
    plot: Plot, table: pd.DataFrame, x: str, methods: Iterable[str], scale: Callable
) -> None:
    by_method = {method: table[table["method"] == method] for method in methods}
    for method, rows in by_method.items():
        low, high = rows["low"].where(np.isfinite(rows["median"])), rows["high"]
        plot.band(rows[x], scale(low), scale(high), LOOKS[method].colour, 0.13)
    for method, rows in by_method.items():
        draw_line(plot, rows[x], scale(rows["median"].replace(np.inf, np.nan)), method)


def _with_zero(errors: ArrayLike, least: float) -> np.ndarray:
    """Logarithmic down to `least`, and then linear, so that an exact answer can be drawn."""
    ratio = np.asarray(errors, float) / least
    return np.where(ratio > 1, logarithm(ratio) + 0.5, ratio / 2)


def _error_ticks(errors: pd.Series, least: float) -> Ticks:
    top = max([least, *errors[np.isfinite(errors)]]) * 2
    levels = [0, *10 ** np.arange(np.log10(least), np.log10(top))]
    ticks = dict(zip(_with_zero(levels, least), (f"{level:g}" for level in levels), strict=True))
    return ticks | {float(_with_zero(top, least)): ""}
