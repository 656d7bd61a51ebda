"""A drawing as a picture for print."""

from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from cgm_pipeline.output import atomic
from cgm_pipeline.report.glucose.drawing import BORDER, Drawing, Shape, font_file
from cgm_pipeline.report.style import PNG_COMPRESSION, PRINT_DPI

FINER = 2  # Pillow does not smooth edges, so shapes are drawn this much larger and then reduced
MOST_PIXELS = 30e6  # a heat map of very many patients gets fewer dots to the inch
ANCHORS = {"start": "ls", "middle": "ms", "end": "rs"}


def write_png(drawing: Drawing, path: Path) -> None:
    points = np.array([drawing.width, drawing.height]) + 2 * BORDER
    scale = min(PRINT_DPI / 72, np.sqrt(MOST_PIXELS / points.prod()) / FINER)
    width, height = (FINER * (points * scale).round().astype(int)).tolist()
    picture, fine = Image.new("RGB", (width, height), "white"), FINER * scale
    for raster in drawing.rasters:
        size = round(raster.width * fine), round(raster.height * fine)
        cells = Image.fromarray(raster.rgb).resize(size, Image.Resampling.NEAREST)
        picture.paste(cells, (round((raster.x + BORDER) * fine), round((raster.y + BORDER) * fine)))
    for shape in drawing.shapes:
        _paint(ImageDraw.Draw(picture), shape, fine)
    picture = picture.reduce(FINER)
    pen = ImageDraw.Draw(picture)
    for label in drawing.labels:
        place = (label.x + BORDER) * scale, (label.baseline + BORDER) * scale
        font = _font(label.bold, label.size * scale)
        pen.text(place, label.text, label.colour, font, ANCHORS[label.anchor])
    with atomic(path) as partial:
        picture.save(partial, "png", dpi=(72 * scale, 72 * scale), compress_level=PNG_COMPRESSION)


def _paint(pen: ImageDraw.ImageDraw, shape: Shape, scale: float) -> None:
    for path in (path for path in shape.paths if len(path) > 1):
        points, width = (path + BORDER) * scale, shape.width * scale
        if shape.filled:
            pen.polygon(points.ravel().tolist(), shape.colour)
            continue
        pen.line(points.ravel().tolist(), shape.colour, max(round(width), 1), "curve")
        for end in points[[0, -1]].tolist():
            pen.circle(end, width / 2, shape.colour)


@cache
def _font(bold: bool, pixels: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font_file(bold), pixels)
