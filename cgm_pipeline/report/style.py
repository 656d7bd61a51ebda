"""The look of every figure, and how figures are saved."""

import io
import math
from base64 import b64encode
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, num2date
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from cgm_pipeline.data.clock import UNDATED_CLOCK
from cgm_pipeline.data.units import MGDL_PER_MMOL
from cgm_pipeline.output import atomic, printable

# Okabe and Ito's colours, which stay distinct in colour blindness. Line styles double them.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, INK, GREY = "#56B4E9", "#CC79A7", "#F0E442", "#222222", "#777777"
LINES: list[tuple[str, Any]] = [
    (BLUE, "-"),
    (ORANGE, "--"),
    (GREEN, "-."),
    (PURPLE, ":"),
    (INK, "-"),
]
WIDTH = 10.0  # inches
DATE_FORMATS = ["%Y", "%b", "%b-%d", "%H:%M", "%H:%M", "%S"]  # a bare day would pass for an hour
PRINT_DPI, SCREEN_DPI = 300, 140
PNG_COMPRESSION = 3
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")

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


@dataclass(frozen=True)
class Units:
    """Glucose as it is displayed."""

    name: str

    @property
    def per_mgdl(self) -> float:
        return 1 / MGDL_PER_MMOL if self.name == "mmol/L" else 1.0

    def text(self, mgdl: float, decimals: int = 1) -> str:
        return f"{mgdl * self.per_mgdl:.{decimals + (self.name == 'mmol/L')}f}"


def literal(text: str) -> str:
    """Users' text, which matplotlib must not take for mathematics."""
    return printable(text[:80]).replace("$", r"\$")


def new_figure(height: float, title: str = "", width: float = WIDTH) -> Figure:
    """`title` names the patient and says if the data is simulated, for a figure on its own."""
    figure = Figure(figsize=(width, height), dpi=SCREEN_DPI, layout="constrained")
    if title:
        figure.suptitle(literal(title), x=0.005, ha="left", fontsize=10, color="#555555")
    return figure


def date_axis(axes: Axes, clock: str, most_ticks: int = 10) -> None:
    locator = AutoDateLocator(minticks=2 * most_ticks // 5, maxticks=most_ticks)
    if clock == UNDATED_CLOCK:
        axes.xaxis.set(major_locator=locator, major_formatter=_day_or_hour)
        axes.set_xlabel(f"Time ({clock}), from day {int(axes.dataLim.x0 // 1) + 1}")
        return
    axes.xaxis.set(
        major_locator=locator,
        major_formatter=ConciseDateFormatter(locator, formats=DATE_FORMATS, show_offset=False),
    )
    axes.set_xlabel(f"Time ({clock}), from {num2date(axes.dataLim.x0):%Y-%m-%d}")


def _day_or_hour(days: float, _: float) -> str:
    return f"day {round(days) + 1}" if abs(days - round(days)) < 1e-6 else f"{num2date(days):%H:%M}"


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


def target_range(axes: Axes, units: Units) -> None:
    for level in (70, 180):
        axes.axhline(level * units.per_mgdl, color=GREY, linewidth=0.7, linestyle=":")
    axes.set_ylabel(f"Glucose ({units.name})")


def titled(name: str, label: str) -> str:
    return f"{label} data · {name}" if label else name


def embedded(figure: Figure) -> str:
    """The figure as a data URL, for a page."""
    _lay_out(figure)
    png = io.BytesIO()
    _picture(figure, SCREEN_DPI).save(png, "png", compress_level=PNG_COMPRESSION)
    return data_url(png.getvalue())


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + b64encode(png).decode()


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
