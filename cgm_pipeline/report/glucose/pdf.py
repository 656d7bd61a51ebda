"""Drawings as PDF: one on its own, or the ambulatory glucose profile on one sheet."""

from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image
from reportlab import rl_config
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from cgm_pipeline.output import atomic, printable
from cgm_pipeline.report.drawing import (
    BORDER,
    FAINT,
    INK,
    RULE,
    Drawing,
    Label,
    font_file,
    shortened,
)
from cgm_pipeline.report.glucose.bands import DARK_RED
from cgm_pipeline.report.glucose.profile_report import ProfileReport

A4 = (595, 842)  # points. The content ends by 790, so it fits US Letter too.
MARGIN = 36
WIDTH = A4[0] - 2 * MARGIN
FIGURES_LEFT = 284
SHARE_BEFORE_ANCHOR = {"start": 0, "middle": 0.5, "end": 1}
CELL_PIXELS, MOST_PIXELS = 16, 1000
ROUND = 1  # a line's cap or join
DISCLAIMER = "Made by cgm-pipeline, a research tool and not a medical device."

rl_config.useA85 = False  # spelling the streams in ASCII would take a third of the time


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
    with atomic(path) as partial:
        canvas = _canvas(partial, A4, "Ambulatory glucose profile")
        for drawing, top in (*placed, (report.days(WIDTH), 532)):
            _paint(canvas, drawing, MARGIN, A4[1] - MARGIN - top)
        canvas.save()


def write_pdf(drawing: Drawing, path: Path) -> None:
    size = drawing.width + 2 * BORDER, drawing.height + 2 * BORDER
    with atomic(path) as partial:
        canvas = _canvas(partial, size, path.stem)
        _paint(canvas, drawing, BORDER, size[1] - BORDER)
        canvas.save()


def _canvas(path: Path, size: tuple[float, float], title: str) -> Canvas:
    canvas = Canvas(str(path), size, invariant=True, initialFontName=_font(bold=False))
    canvas.setTitle(title)
    canvas.setAuthor("")
    canvas.setLineCap(ROUND)
    canvas.setLineJoin(ROUND)
    return canvas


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


@cache
def _font(bold: bool) -> str:
    name = "DejaVuSans-Bold" if bold else "DejaVuSans"
    pdfmetrics.registerFont(TTFont(name, font_file(bold)))
    return name


def _paint(canvas: Canvas, drawing: Drawing, left: float, top: float) -> None:
    """A PDF counts its points upwards, from the foot of the sheet."""
    for raster in drawing.rasters:
        # Enlarged, or a viewer would blur the cells into each other.
        down, across = (
            min(-(-MOST_PIXELS // count), CELL_PIXELS) for count in raster.rgb.shape[:2]
        )
        cells = Image.fromarray(raster.rgb.repeat(down, 0).repeat(across, 1))
        foot = top - raster.y - raster.height
        canvas.drawImage(ImageReader(cells), left + raster.x, foot, raster.width, raster.height)
    for shape in drawing.shapes:
        canvas.setFillColor(shape.colour, shape.opacity)
        canvas.setDash(list(shape.dashes))
        canvas.setStrokeColor(shape.colour)
        canvas.setLineWidth(shape.width)
        # In PDF's own notation, since ReportLab spells each number slowly.
        template = "".join("%.1f %.1f m " + "%.1f %.1f l " * (len(p) - 1) for p in shape.paths)
        points = np.concatenate(shape.paths) * (1, -1) + (left, top)
        paint = "f" if shape.filled else "S"
        canvas.addLiteral(template % tuple(points.ravel().tolist()) + paint)
    for label in drawing.labels:
        font = _font(bold=label.bold)
        before = SHARE_BEFORE_ANCHOR[label.anchor] * canvas.stringWidth(
            label.text, font, label.size
        )
        canvas.setFont(font, label.size)
        canvas.setFillColor(label.colour, 1)
        canvas.drawString(left + label.x - before, top - label.baseline, label.text)
