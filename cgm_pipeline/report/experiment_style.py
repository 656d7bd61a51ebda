"""The look of the experiments' figures, which matplotlib draws, and how they are saved."""

import math
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from cgm_pipeline.output import atomic
from cgm_pipeline.report.plot import SUPERSCRIPTS
from cgm_pipeline.report.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PNG_COMPRESSION,
    PRINT_DPI,
    PURPLE,
)

LINES: list[tuple[str, Any]] = [
    (BLUE, "-"),
    (ORANGE, "--"),
    (GREEN, "-."),
    (PURPLE, ":"),
    (INK, "-"),
]
WIDTH = 10.0  # inches
SCREEN_DPI = 140

mpl.rcParams.update(
    {
        "font.size": 10,
        "axes.titlesize": 11,
        "axes.titley": 1.0,  # else every draw measures the whole panel again
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "lines.linewidth": 1.6,
        "pdf.fonttype": 42,
        "svg.hashsalt": "cgm-pipeline",
        "agg.path.chunksize": 5000,
    }
)


def new_figure(height: float, title: str = "", width: float = WIDTH) -> Figure:
    figure = Figure(figsize=(width, height), dpi=SCREEN_DPI, layout="constrained")
    if title:
        figure.suptitle(title, x=0.005, ha="left", fontsize=10, color="#555555")
    return figure


def plain_log_ticks(axes: Axes) -> None:
    """Number a logarithmic y axis. A short one, which would exaggerate, is widened."""
    low, high = axes.get_ylim()
    axes.yaxis.set_minor_locator(NullLocator())
    if high / low < 100:
        margin = max(8 * low / high, 1) ** 0.5
        axes.set_ylim(low / margin, high * margin)
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
    else:
        axes.yaxis.set_major_formatter(_power_of_ten)


def _power_of_ten(value: float, _position: float) -> str:
    """As plain text, which is drawn many times faster than mathematics."""
    return "10" + str(round(math.log10(value))).translate(SUPERSCRIPTS)


def step_axis(axes: Axes) -> None:
    axes.xaxis.set(
        major_locator=MaxNLocator(5, steps=[1, 2, 5, 10]), major_formatter=EngFormatter(sep="")
    )
    axes.set_xlabel("Step")


def save_figure(figure: Figure, paths: list[Path]) -> None:
    """For print, as PNG, PDF or SVG. Without dates, the same figure gives the same bytes."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    _lay_out(figure)
    for path in paths:
        kind = path.suffix[1:]
        with atomic(path) as partial:
            if kind == "png":
                options = {"dpi": (PRINT_DPI, PRINT_DPI), "compress_level": PNG_COMPRESSION}
                _picture(figure, PRINT_DPI).save(partial, kind, **options)
            else:
                figure.savefig(partial, format=kind, dpi=PRINT_DPI, metadata=undated[kind])


def _lay_out(figure: Figure) -> None:
    """Once: left to itself, matplotlib does it twice for each file, around a trial drawing."""
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        engine.execute(figure)
        figure.set_layout_engine(None)


def _picture(figure: Figure, dpi: int) -> Image.Image:
    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
