"""The part of a patient's page that shows how the heart was measured."""

import numpy as np
import pandas as pd
from markupsafe import Markup

from cgm_pipeline.data.clock import as_datetimes
from cgm_pipeline.ecg.features import Measurement
from cgm_pipeline.ecg.review import Example, Review
from cgm_pipeline.ecg.shapes import Beats
from cgm_pipeline.ecg.trace import Waveform
from cgm_pipeline.ecg.waves import MedianBeat, Waves
from cgm_pipeline.glycemia.ranges import CONSENSUS_RANGE, RANGES, by_range
from cgm_pipeline.report import style
from cgm_pipeline.report.drawing import WIDE, Drawing, Label, arranged, embedded
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.plot import (
    DOTTED,
    Plot,
    glucose_ticks,
    ticks_around,
)
from cgm_pipeline.report.style import Units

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
PANELS_IN_A_ROW, HEIGHT = 4, 165
LOST = "#E4E4E4"
BEATS = {
    "Usual beat": style.BLUE,
    "Ectopic or distorted": style.ORANGE,
    "Not trusted": style.PURPLE,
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


def strips_figure(slots: dict[str, Measurement], unit: str, title: str) -> Drawing:
    """A strip for each slot, under its heading, beside its median beat."""
    rows = [
        [_strip(slot.trace, slot.beats, heading, unit), _median_beat(slot.median_beat, slot.waves)]
        for heading, slot in slots.items()
        if slot.trace
    ]
    return arranged(rows, title).with_key(BEATS | {"No signal": LOST})


def _strip(trace: Waveform, beats: Beats | None, heading: str, unit: str) -> Drawing:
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
    ends = seconds[first], seconds[shown][-1]
    times = dict.fromkeys(ends, "")
    times |= {at: text for at, text in ticks_around(ends, 8).items() if ends[0] <= at <= ends[1]}
    titles = "Seconds into the slot", f"ECG ({unit})"
    plot = Plot.framed((0.73 * WIDE, HEIGHT), times, ticks_around(wave[shown]), titles, [heading])
    plot.band(np.where(trace.lost, seconds, np.nan)[shown], *plot.y_range, LOST)
    plot.line(seconds[shown], wave[shown], style.INK, 0.6)
    if beats:
        kinds = beats.usual, beats.odd, ~beats.usual & ~beats.odd
        for chosen, colour in zip(kinds, BEATS.values(), strict=True):
            peaks = beats.peaks[chosen & (beats.peaks >= first) & (beats.peaks < shown.stop)]
            plot.drawing.dots(plot.points(seconds[peaks], np.nan_to_num(wave[peaks])), colour, 4.5)
    return plot.drawing


def _median_beat(beat: MedianBeat | None, waves: Waves | None) -> Drawing:
    size = 0.27 * WIDE, HEIGHT
    if not beat:
        return Drawing(
            *size, labels=[Label(10, HEIGHT / 2, "Too few sure beats for a median beat")]
        )
    millis = 1000 * (np.arange(beat.wave.size) - beat.peak) / beat.rate_hz
    shown = millis < 1000 * (beat.room_s - 0.08)
    heading = f"Median beat: QT {waves.qt_ms:.0f} ms" if waves else "Median beat: no clear QT"
    ticks = ticks_around(millis[shown]), ticks_around(beat.wave[shown])
    plot = Plot.framed(size, *ticks, ("ms from the R peak", ""), [heading])
    if waves:
        plot.band([1000 * waves.onset_s, 1000 * waves.t_end_s], *plot.y_range, style.SKY, 0.3)
        plot.drawing.stroke([plot.across(waves.baseline)], style.GREY, 0.7, DOTTED)
        t_peak = 1000 * waves.t_peak_s
        plot.line([t_peak] * 2, [waves.baseline, np.interp(t_peak, millis, beat.wave)], style.BLUE)
    plot.line(millis[shown], beat.wave[shown], style.INK)
    return plot.drawing


def against_glucose(features: pd.DataFrame, mgdl: np.ndarray, units: Units, title: str) -> Drawing:
    """A panel for each column, under its name."""
    drawn = np.append(mgdl[features.notna().any(axis=1)], CONSENSUS_RANGE)
    levels, panels = glucose_ticks(drawn.min(), drawn.max(), units, 4), []
    size = WIDE / min(features.shape[1], PANELS_IN_A_ROW), HEIGHT
    for name, values in features.items():
        plot = Plot.framed(
            size, levels, ticks_around(values), (f"Glucose ({units.name})", str(name))
        )
        plot.cloud(mgdl, values, (style.SKY, style.BLUE))
        limits = (plot.points(level, plot.y_range) for level in CONSENSUS_RANGE)
        plot.drawing.stroke(limits, style.GREY, 0.7, DOTTED)
        panels.append(plot.drawing)
    return arranged([panels[:PANELS_IN_A_ROW], panels[PANELS_IN_A_ROW:]], title)
