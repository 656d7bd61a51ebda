"""The ambulatory glucose profile on one sheet."""

import warnings
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import Collection, LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from cgm_pipeline.output import atomic, printable
from cgm_pipeline.report.glucose.bands import DARK_RED
from cgm_pipeline.report.glucose.drawing import FAINT, INK, RULE, Drawing, Label, shortened
from cgm_pipeline.report.glucose.profile_report import ProfileReport

A4 = (595, 842)  # points. The content ends by 790, so it fits US Letter too.
MARGIN = 36
WIDTH = A4[0] - 2 * MARGIN
FIGURES_LEFT = 284
ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}
DISCLAIMER = "Made by cgm-pipeline, a research tool and not a medical device."


def write_profile_pdf(report: ProfileReport, patient: str, label: str, path: Path) -> None:
    sheet = Drawing(WIDTH, A4[1])
    sheet.write(
        Label(0, 8, "Ambulatory glucose profile", size=16, bold=True),
        Label(0, 29, shortened(f"Patient {printable(patient)}", 70), size=11),
        Label(0, 44, report.extent, colour=FAINT),
        Label(0, 57, report.warning, colour=DARK_RED),
    )
    if label:
        text = shortened(f"{printable(label)} data", 36)
        sheet.write(Label(WIDTH, 9, text, "end", 10, DARK_RED, bold=True))
    _heading(sheet, "Time in ranges", 0, 76, FIGURES_LEFT - 14)
    _heading(sheet, "Key figures", FIGURES_LEFT, 76, WIDTH)
    _key_figures(sheet, report, 92)
    _heading(sheet, "Glucose by time of day, over all days", 0, 270, WIDTH)
    _heading(sheet, report.daily_title, 0, 520, WIDTH)
    for line, note in enumerate([*report.notes, DISCLAIMER]):
        sheet.write(Label(0, 727 + 8 * line, note, size=6.5, colour=FAINT))
    placed = [(sheet, 0), (report.ranges(), 88), (report.percentiles(WIDTH), 283)]
    figure = Figure(figsize=(A4[0] / 72, A4[1] / 72))
    for drawing, top in (*placed, (report.days(WIDTH), 532)):
        _paint(figure, drawing, top)
    # Glyphs as outlines: subsetting TrueType fonts would take three times as long as all else.
    with atomic(path) as partial, rc_context({"pdf.fonttype": 3}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # an ID in a script that the font lacks
        figure.savefig(partial, format="pdf", metadata={"CreationDate": None})


def _heading(sheet: Drawing, text: str, left: float, y: float, right: float) -> None:
    sheet.write(Label(left, y, text, size=10, bold=True))
    sheet.stroke([[(left, y + 8), (right, y + 8)]], INK, 0.8)


def _key_figures(sheet: Drawing, report: ProfileReport, top: float) -> None:
    sheet.write(Label(WIDTH, top + 1, "Goal", "end", 7, FAINT))
    rows = top + 14 + 17 * np.arange(len(report.key_figures))
    sheet.stroke([[(FIGURES_LEFT, y + 8.5), (WIDTH, y + 8.5)] for y in rows], RULE)
    for y, figure in zip(rows, report.key_figures, strict=True):
        sheet.write(
            Label(FIGURES_LEFT, y, figure.name, size=8.5),
            Label(WIDTH - 36, y, figure.value, "end", 9, bold=True),
            Label(WIDTH, y, figure.goal, "end", 7.5, FAINT),
        )


def _paint(figure: Figure, drawing: Drawing, top: float) -> None:
    to_inches = Affine2D().scale(1, -1).translate(MARGIN, A4[1] - MARGIN - top).scale(1 / 72)
    place = to_inches + figure.dpi_scale_trans
    collection: Collection
    for shape in drawing.shapes:
        if shape.filled:
            collection = PolyCollection(shape.paths, facecolors=shape.colour, linewidths=0)
        else:
            collection = LineCollection(shape.paths, colors=shape.colour, linewidths=shape.width)
        collection.set(transform=place, zorder=1, capstyle="round", joinstyle="round")
        figure.add_artist(collection)
    for label in drawing.labels:
        figure.text(
            label.x,
            label.baseline,
            label.text,
            transform=place,
            horizontalalignment=ALIGNMENTS[label.anchor],
            size=label.size,
            color=label.colour,
            weight="bold" if label.bold else "normal",
            parse_math=False,
        )
