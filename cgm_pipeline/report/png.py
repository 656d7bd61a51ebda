"""A drawing as a picture for print."""

from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from PIL import Image, ImageDraw, ImageFont

from cgm_pipeline.output import atomic
from cgm_pipeline.report.drawing import BORDER, Drawing, Shape, font_file
from cgm_pipeline.report.style import PNG_COMPRESSION, PRINT_DPI

MOST_PIXELS = 20e6  # a heat map of very many patients gets fewer dots to the inch
ANCHORS = {"start": "ls", "middle": "ms", "end": "rs"}


def write_png(drawing: Drawing, path: Path) -> None:
    points = np.array([drawing.width, drawing.height]) + 2 * BORDER
    scale = min(PRINT_DPI / 72, np.sqrt(MOST_PIXELS / points.prod()))
    width, height = (points * scale).round().astype(int).tolist()
    renderer = RendererAgg(width, height, 72 * scale)
    pixels = np.asarray(renderer.buffer_rgba())
    pixels[...] = 255
    for raster in drawing.rasters:
        left, top = (round((at + BORDER) * scale) for at in (raster.x, raster.y))
        area = pixels[top:, left:][
            : round(raster.height * scale), : round(raster.width * scale), :3
        ]
        area[...] = Image.fromarray(raster.rgb).resize(area.shape[1::-1], Image.Resampling.NEAREST)
    to_pixels = Affine2D().translate(BORDER, BORDER).scale(scale, -scale).translate(0, height)
    for shape in drawing.shapes:
        _paint(renderer, shape, to_pixels)
    picture = Image.fromarray(pixels).convert("RGB")
    pen = ImageDraw.Draw(picture)
    for label in (label for label in drawing.labels if label.text):
        place = (label.x + BORDER) * scale, (label.baseline + BORDER) * scale
        font = _font(label.bold, label.size * scale)
        pen.text(place, label.text, label.colour, font, ANCHORS[label.anchor])
    with atomic(path) as partial:
        picture.save(partial, "png", dpi=(72 * scale, 72 * scale), compress_level=PNG_COMPRESSION)


def _paint(renderer: RendererAgg, shape: Shape, to_pixels: Affine2D) -> None:
    corners, lengths = np.concatenate(shape.paths), np.array(list(map(len, shape.paths)))
    codes, starts = np.full(len(corners), Outline.LINETO), lengths.cumsum() - lengths
    codes[starts] = Outline.MOVETO
    corners[starts] += 0.01  # or a dot, which is a line of no length, would be left out
    outline = Outline(corners, codes)
    outline.should_simplify = False
    pen, colour = renderer.new_gc(), to_rgba(shape.colour, shape.opacity)
    pen.set_foreground(colour)
    pen.set_linewidth(shape.width)
    pen.set_capstyle("round")
    pen.set_dashes(0, list(shape.dashes) or None)
    pen.set_snap(False)
    renderer.draw_path(pen, outline, to_pixels, colour if shape.filled else None)


@cache
def _font(bold: bool, pixels: float) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(font_file(bold), pixels)
