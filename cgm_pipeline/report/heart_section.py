"""The part of a patient's page that shows how the heart was measured."""

import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cgm_pipeline.data.clock import as_datetimes
from cgm_pipeline.ecg.features import Measurement
from cgm_pipeline.ecg.review import Example, Review
from cgm_pipeline.ecg.shapes import Beats
from cgm_pipeline.ecg.trace import Waveform
from cgm_pipeline.ecg.waves import MedianBeat, Waves
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE, RANGES, by_range
from cgm_pipeline.report import style
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.style import Units, embedded, new_figure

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

STRIP_S = 12
PANELS_IN_A_ROW = 4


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
        strips = embedded(strips_figure(slots, unit, title))
    if not measured.columns.empty:
        named = measured.rename(columns=lambda column: FEATURES[column][0])
        scatter = embedded(against_glucose(named, mgdl, units, title))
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


def strips_figure(slots: dict[str, Measurement], unit: str, title: str) -> Figure:
    """A strip for each slot, under its heading, beside its median beat."""
    figure = new_figure(0.3 + 2.3 * len(slots), title)
    grid = figure.subplots(len(slots), 2, squeeze=False, width_ratios=[3, 1])
    for (left, right), (heading, slot) in zip(grid, slots.items(), strict=True):
        if slot.trace:
            _strip(left, slot.trace, slot.beats)
        left.set(xlabel="Seconds into the slot", ylabel=f"ECG ({unit})")
        left.set_title(heading, loc="left")
        if slot.median_beat:
            _median_beat(right, slot.median_beat, slot.waves)
        else:
            right.set_axis_off()
            right.text(0.5, 0.5, "Too few sure beats\nfor a median beat", ha="center", va="center")
    handles = {
        line.get_label(): line
        for axes in grid[:, 0]
        for line in axes.get_legend_handles_labels()[0]
    }
    if handles:
        figure.legend(handles=list(handles.values()), loc="outside lower center", ncols=4)
    return figure


def _strip(axes: Axes, trace: Waveform, beats: Beats | None) -> None:
    """The stretch with the most trouble in it, so that a strip flatters nothing."""
    trouble = 2.0 * np.diff(trace.lost, prepend=trace.lost[0])
    if beats:
        trouble[beats.peaks] += np.where(beats.usual, 0, np.where(beats.odd, 0.2, 1))
    width = min(trace.samples(STRIP_S), trouble.size - 1)
    # Beats on either side of the trouble belong in the picture too.
    middle = np.append(0, trouble.cumsum())
    worst = np.argmax(middle[width // 2 :] - middle[: -(width // 2)])
    first = int(np.clip(worst - 3 * width // 8, 0, trouble.size - width))
    shown = slice(first, first + width)
    seconds = np.arange(trouble.size) / trace.rate_hz
    wave = np.where(trace.lost, np.nan, trace.wave)
    axes.plot(seconds[shown], wave[shown], color=style.INK, linewidth=0.7)
    axes.set_xlim(seconds[first], seconds[shown][-1])
    if trace.lost[shown].any():
        lost, whole_height = trace.lost[shown], axes.get_xaxis_transform()
        axes.fill_between(
            seconds[shown], 0, 1, lost, transform=whole_height, color="#e4e4e4", label="No signal"
        )
    if not beats:
        return
    for chosen, label, marker, colour in (
        (beats.usual, "Usual beat", "o", style.BLUE),
        (beats.odd, "Ectopic or distorted", "D", style.ORANGE),
        (~beats.usual & ~beats.odd, "Not trusted", "X", style.VERMILION),
    ):
        peaks = beats.peaks[chosen & (beats.peaks >= first) & (beats.peaks < shown.stop)]
        if peaks.size:
            axes.plot(seconds[peaks], wave[peaks], marker, color=colour, ms=5, label=label)


def _median_beat(axes: Axes, beat: MedianBeat, waves: Waves | None) -> None:
    millis = 1000 * (np.arange(beat.wave.size) - beat.peak) / beat.rate_hz
    shown = millis < 1000 * (beat.room_s - 0.08)
    axes.plot(millis[shown], beat.wave[shown], color=style.INK, linewidth=1.1)
    axes.set_xlabel("ms from the R peak")
    if not waves:
        axes.set_title("Median beat: no clear QT", loc="left")
        return
    axes.set_title(f"Median beat: QT {waves.qt_ms:.0f} ms", loc="left")
    axes.axvspan(1000 * waves.onset_s, 1000 * waves.t_end_s, color=style.SKY, alpha=0.3, lw=0)
    axes.axhline(waves.baseline, color=style.GREY, linewidth=0.7, linestyle=":")
    t_peak = 1000 * waves.t_peak_s
    axes.vlines(t_peak, waves.baseline, np.interp(t_peak, millis, beat.wave), color=style.BLUE)


def against_glucose(features: pd.DataFrame, mgdl: np.ndarray, units: Units, title: str) -> Figure:
    """A panel for each column, under its name."""
    across = min(features.shape[1], PANELS_IN_A_ROW)
    down = -(-features.shape[1] // across)
    figure = new_figure(0.2 + 2.6 * down, title)
    for number, (name, values) in enumerate(features.items(), start=1):
        axes = figure.add_subplot(down, across, number)
        alpha = 0.5 if values.count() < 2000 else 0.15
        axes.plot(mgdl * units.per_mgdl, values, ".", color=style.BLUE, ms=4, mew=0, alpha=alpha)
        for level in CONSENSUS_RANGE:
            axes.axvline(level * units.per_mgdl, color=style.GREY, linewidth=0.7, linestyle=":")
        axes.set(xlabel=f"Glucose ({units.name})", ylabel=str(name))
    return figure
