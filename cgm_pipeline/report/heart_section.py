"""The part of a patient's page that shows how the heart was measured."""

import numpy as np
from markupsafe import Markup

from cgm_pipeline.data.clock import as_datetimes
from cgm_pipeline.ecg.review import Example, Review
from cgm_pipeline.glycemia.by_range import RANGES, by_range
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE
from cgm_pipeline.report import heart_figures
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.style import Units, embedded

# Each feature's name for people, and the format of its values.
FEATURES = {
    "heart_rate_bpm": ("Heart rate (bpm)", ".0f"),
    "rmssd_ms": ("RMSSD (ms)", ".0f"),
    "sdnn_ms": ("SDNN (ms)", ".0f"),
    "qt_ms": ("QT (ms)", ".0f"),
    "qtc_ms": ("QTc (ms)", ".0f"),
    "t_amplitude": ("T amplitude", ".3g"),
    "t_over_r": ("T over R", ".2f"),
}


def heart_section(
    review: Review, mgdl: np.ndarray, zone: str | None, units: Units, title: str, ecg_unit: str = ""
) -> Markup:
    """`mgdl` has the glucose of each row of `review.by_reading`."""
    examples = {"Kept": review.kept, "Rejected": review.rejected}
    slots = {_heading(fate, one, zone): one.measured for fate, one in examples.items() if one}
    unit = ecg_unit or "file's unit"
    measured = review.by_reading.dropna(axis=1, how="all")
    strips = scatter = ""
    if slots:
        strips = embedded(heart_figures.strips(slots, unit, title))
    if not measured.columns.empty:
        named = measured.rename(columns=lambda column: FEATURES[column][0])
        scatter = embedded(heart_figures.against_glucose(named, mgdl, units, title))
    return render(
        "heart.html",
        review=review,
        features=FEATURES,
        strips=strips,
        scatter=scatter,
        by_range=by_range(review.by_reading, mgdl),
        ranges=RANGES,
        limits=[units.text(limit, 0) for limit in CONSENSUS_RANGE],
        units=units,
    )


def _heading(fate: str, example: Example, zone: str | None) -> str:
    (start,) = as_datetimes(np.array([example.start]), zone)
    return f"{fate}: {start:%Y-%m-%d %H:%M}, quality {example.measured.rhythm.beat_quality:.2f}"
