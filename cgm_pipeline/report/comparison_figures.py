"""A patient's CGM figure, and the figure of ‖x−x*‖² with the limits."""

import numpy as np
import pandas as pd
from PIL.ImageColor import getrgb

from cgm_pipeline.comparison.names import (
    BERNOULLI,
    EXPERIMENT,
    METHOD_NAMES,
    MISSINGNESS_NAMES,
    MOVED,
)
from cgm_pipeline.report.drawing import FAINT, WIDE, Drawing, Label, Raster, arranged
from cgm_pipeline.report.method_lines import BAND, LOOKS, draw_line, with_method_key
from cgm_pipeline.report.plot import DOTTED, Plot, Ticks, log_ticks, logarithm, round_ticks
from cgm_pipeline.report.style import YELLOW
from cgm_pipeline.solvers.descent import METHODS

AXIS_NAMES = {
    "residual": "Residual ‖Cx−ĝ‖²",
    "masked_residual": "Masked residual ‖Cx−ĝ‖², with the gaps of C as zeros",
    "solution_error": "Solution error ‖x−x*‖²",
    "error_mgdl": "Error of the fit (mg/dL)",
}
MASK_NAMES = {BERNOULLI: "One draw", EXPERIMENT: "One draw", MOVED: "Moved mask"}
OBSERVED = "#2B2D5C"
HEADROOM = 100  # times the starting error; a diverging run leaves the picture there
HEIGHT, MASK_WIDTH = 240, 88
RANGE = {"Range over repeats": BAND}


def cgm_figure(
    curves: pd.DataFrame, table: pd.DataFrame, masks: dict[str, list], title: str
) -> Drawing:
    """The first row is the paper's: the full residual on the left, the masked one on the right.

    Any further panel gives the error in mg/dL.
    """
    further = "error_mgdl" if curves["error_mgdl"].notna().any() else "residual"
    errors, panels = ["residual", "masked_residual", further, further], []
    for (kind, mask), error in zip(masks.items(), errors, strict=False):
        plot = _errors(curves, table, kind, error, WIDE / 2 - MASK_WIDTH)
        panels += [plot.drawing, _mask(np.array(mask), MASK_NAMES.get(kind, "Stored mask"), plot)]
    figure = arranged([panels[:4], panels[4:]], title)
    return with_method_key(figure, METHODS, RANGE | {"Observed": OBSERVED, "Missing": YELLOW})


def solution_error_figure(curves: pd.DataFrame, table: pd.DataFrame, title: str) -> Drawing:
    kinds = curves["missingness"].unique()
    plots = [_errors(curves, table, kind, "solution_error", WIDE / 2) for kind in kinds]
    panels = [plot.drawing for plot in plots]
    figure = with_method_key(arranged([panels[:2], panels[2:]], title), METHODS, RANGE)
    note = "A dotted line is a method's closed-form limit."
    figure.write(Label(160, figure.height - 7, note, size=7.5, colour=FAINT))
    return figure


def _errors(curves: pd.DataFrame, table: pd.DataFrame, kind: str, error: str, width: float) -> Plot:
    curves = curves[curves["missingness"] == kind]
    results = table[table["missingness"] == kind].set_index("method").loc[list(METHODS)]
    notes, limits, with_limits = _remarks(results), {}, error == "solution_error"
    for method in METHODS if with_limits else ():
        limit, is_stable = results.loc[method, ["limit_solution_error", "limit_stable"]]
        if is_stable and (limit < 0.01 * curves[error].min() or not limit):
            notes.append(f"{METHOD_NAMES[method]}: limit {limit:.1g}")
        elif is_stable:
            limits[method] = limit
    columns = [error, f"{error}_min", f"{error}_max"]
    drawn = np.append(curves[columns].to_numpy(float), list(limits.values()))
    drawn = drawn[np.isfinite(drawn) & (drawn > 0)].clip(
        max=HEADROOM * curves[error].iloc[0] or None
    )
    low, high = (drawn.min(), drawn.max()) if drawn.size else (1, 1)
    is_log = with_limits or curves[error].max() > 3 * curves[error].min() > 0
    levels = log_ticks(0.7 * low, 1.2 * high) if is_log else round_ticks(low, high)
    scale, last = logarithm if is_log else np.asarray, curves["step"].max()
    titles, heading = ("Step", AXIS_NAMES[error]), [MISSINGNESS_NAMES[kind], *notes]
    plot = Plot.framed((width - 8, HEIGHT), _step_ticks(last), levels, titles, heading)
    by_method = {method: curves[curves["method"] == method] for method in METHODS}
    for method, own in by_method.items():
        least, most = scale(own[columns[1:]]).T
        plot.band(own["step"], least, most, LOOKS[method].colour, 0.2)
    for method, own in by_method.items():
        draw_line(plot, own["step"], scale(own[error]), method)
    for method, limit in limits.items():
        plot.line([0, last], scale([limit, limit]), LOOKS[method].colour, 1.2, DOTTED)
    plot.drawing.width = width
    return plot


def _step_ticks(last: int) -> Ticks:
    size, letter = next(unit for unit in ((1e6, "M"), (1e3, "k"), (0, "")) if last >= unit[0])
    ticks = (at for at in round_ticks(0, last) if 0 < at <= last)
    return {0: "0", last: ""} | {at: f"{at / (size or 1):g}{letter}" for at in ticks}


def _remarks(results: pd.DataFrame) -> list[str]:
    flags = results[["limit_stable", "diverged", "settled", "gaps_matter"]].astype(bool)
    stable, diverged = flags["limit_stable"], flags["diverged"]
    notes = []
    if not flags["gaps_matter"].any():
        notes.append(f"Too few gaps to matter ({100 * (1 - results['p'].iloc[0]):.2g}% hidden)")
    for text, concerned in (
        ("No stable limit", ~stable),
        ("Diverged", stable & diverged),
        ("Not at the limit", stable & ~diverged & ~flags["settled"]),
    ):
        if concerned.any():
            notes.append(
                f"{text}: {', '.join(map(METHOD_NAMES.__getitem__, flags.index[concerned]))}"
            )
    return notes


def _mask(mask: np.ndarray, title: str, beside: Plot) -> Drawing:
    (rows, slots), drawing = mask.shape, Drawing(MASK_WIDTH, HEIGHT)
    left, width, top, bottom = 18, MASK_WIDTH - 34, beside.top, beside.bottom
    colours = np.array([getrgb(YELLOW), getrgb(OBSERVED)], np.uint8)
    drawing.rasters.append(Raster(left, top, width, bottom - top, colours[mask.astype(int)]))
    drawing.write(
        Label(left + width / 2, top - 11, title, "middle", 7.5),
        Label(left - 3, top + 3, "1", "end", 7.5),
        Label(left - 3, (top + bottom) / 2, "Row", "end", 7.5, FAINT),
        Label(left - 3, bottom - 3, f"{rows}", "end", 7.5),
        Label(left + width / slots / 2, bottom + 9, "1", "middle", 7.5),
        Label(left + width - width / slots / 2, bottom + 9, f"{slots}", "middle", 7.5),
        Label(left + width / 2, bottom + 22, "Slot", "middle", 7.5, FAINT),
    )
    return drawing
