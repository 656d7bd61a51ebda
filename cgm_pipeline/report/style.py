"""The look of every figure, and how figures are saved."""

import io
from base64 import b64encode
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, num2date
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullFormatter

from cgm_pipeline.output import atomic, printable
from cgm_pipeline.units import MGDL_PER_MMOL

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

mpl.rcParams.update(
    {
        "font.size": 10,
        "axes.titlesize": 11,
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
    figure = Figure(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(literal(title), x=0.005, ha="left", fontsize=10, color="#555555")
    return figure


def date_axis(axes: Axes, clock: str) -> None:
    locator = AutoDateLocator(minticks=4, maxticks=10)
    axes.xaxis.set(
        major_locator=locator,
        major_formatter=ConciseDateFormatter(locator, formats=DATE_FORMATS, show_offset=False),
    )
    axes.set_xlabel(f"Time ({clock}), from {num2date(axes.dataLim.x0):%Y-%m-%d}")


def plain_log_ticks(axes: Axes) -> None:
    """Widen a short logarithmic axis, which would exaggerate, and number it at 1, 2 and 5."""
    low, high = axes.get_ylim()
    if high / low < 100:
        margin = max(8 * low / high, 1) ** 0.5
        axes.set_ylim(low / margin, high * margin)
        axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())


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
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=SCREEN_DPI)
    return data_url(png.getvalue())


def data_url(png: bytes) -> str:
    return "data:image/png;base64," + b64encode(png).decode()


def save_figure(figure: Figure, paths: list[Path]) -> None:
    """For print, as PNG, PDF or SVG. Without dates, the same figure gives the same bytes."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    for path in paths:
        kind = path.suffix[1:]
        with atomic(path) as partial:
            figure.savefig(partial, format=kind, dpi=PRINT_DPI, metadata=undated.get(kind))
        figure.set_layout_engine("none")  # laid out once is enough
