"""What a metric is. Its column, its row on the pages and its entry in the manual follow from it."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeVar

from cgm_pipeline.glycemia.metrics.part import Part

Formula = TypeVar("Formula", bound=Callable[[Part], float | str])
LIMIT = re.compile(r"\{(\d+)\}")  # as in "Time <{70}": mg/dL, which a page shows in its own units


@dataclass(frozen=True)
class Metric:
    """The column's ending gives the unit: `_mgdl`, `_mgdl_per_min` or `_percent`."""

    column: str
    name: str
    meaning: str  # one line, for the pages and the manual
    definition: str  # the formula and its source, for the manual
    formula: Callable[[Part], float | str]
    decimals: int = 1  # on the pages; mmol/L gets one more
    own_row: bool = True  # false if the pages show it in another way
    compared: bool = True  # between groups and periods
    is_count: bool = False  # a whole number in the tables


@dataclass(frozen=True)
class Topic:
    """A table of metrics, on the pages and in the manual."""

    title: str
    introduction: str
    metrics: list[Metric] = field(default_factory=list)

    def metric(
        self,
        name: str,
        *,
        decimals: int = 1,
        own_row: bool = True,
        compared: bool = True,
        is_count: bool = False,
    ) -> Callable[[Formula], Formula]:
        """Make a function a metric. Its name is the column, and its docstring the explanation."""

        def add(formula: Formula) -> Formula:
            first, _, rest = (inspect.getdoc(formula) or "").partition("\n\n")
            meaning, definition = " ".join(first.split()), " ".join(rest.split())
            shown = decimals, own_row, compared, is_count
            self.metrics.append(
                Metric(formula.__name__, name, meaning, definition, formula, *shown)
            )
            return formula

        return add


def in_mgdl(text: str) -> str:
    return LIMIT.sub(r"\1", text)
