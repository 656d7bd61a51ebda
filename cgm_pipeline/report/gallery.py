"""The figures of the study's page, kept for a manuscript as PDF and PNG, with their numbers."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from cgm_pipeline.data.both_units import in_both_units
from cgm_pipeline.output import printable, write_csv, write_text
from cgm_pipeline.report.drawing import FAINT, Drawing, Label, shortened
from cgm_pipeline.report.glucose.pdf import write_pdf
from cgm_pipeline.report.png import write_png
from cgm_pipeline.report.style import Units

FOLDER = "figures"  # beside the page
PRINT_WIDTH = 490  # points, which is the width of a journal's two columns


def save_figure(figure: Drawing, paths: list[Path]) -> None:
    """Save it for print, as PNG, PDF or SVG. The same figure gives the same bytes."""
    for path in paths:
        if path.suffix == ".svg":
            write_text(path, figure.svg_file)
        else:
            {".png": write_png, ".pdf": write_pdf}[path.suffix](figure, path)


@dataclass
class Gallery:
    """A section adds each figure that it shows, and gets the links to its files."""

    units: Units
    label: str = ""  # such as "simulated"; a figure on its own must say so
    _figures: dict[str, tuple[Drawing, pd.DataFrame]] = field(default_factory=dict)
    _copies: list[Path] = field(default_factory=list)

    def add(self, name: str, figure: Drawing, numbers: pd.DataFrame) -> Markup:
        self._figures[name] = figure, numbers
        link = Markup('<a href="{}/{}.{}">{}</a>')
        kinds = {"pdf": "PDF", "png": "PNG", "csv": "numbers"}
        links = Markup(", ").join(link.format(FOLDER, name, *kind) for kind in kinds.items())
        return Markup('<span class="unbroken">({})</span>').format(links)

    def add_wide(
        self, name: str, draw: Callable[[float], Drawing], numbers: pd.DataFrame
    ) -> Markup:
        """Add a figure that can be drawn at any width."""
        return self.add(name, draw(PRINT_WIDTH), numbers)

    def add_files(self, files: list[Path]) -> None:
        """Add figures that another step has saved, with their numbers."""
        self._copies += [file for file in files if file.suffix != ".svg"]

    def write(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for file in self._copies:
            shutil.copyfile(file, folder / file.name)
        for name, (figure, numbers) in self._figures.items():
            pdf, png, csv = (folder / f"{name}.{kind}" for kind in ("pdf", "png", "csv"))
            labelled = numbers if "data_label" in numbers else numbers.assign(data_label=self.label)
            write_csv(csv, in_both_units(labelled, self.units.name))
            save_figure(self._labelled(figure), [pdf, png])

    def _labelled(self, drawing: Drawing) -> Drawing:
        if not self.label:
            return drawing
        text = shortened(f"{printable(self.label)} data", 60)
        label = Label(0, drawing.height + 5, text, size=7, colour=FAINT)
        return replace(drawing, height=drawing.height + 10, labels=[*drawing.labels, label])
