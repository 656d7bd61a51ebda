"""Which columns of a table of no known format hold measures.

Diaries, food logs and clinics' tables use the same words, so it takes evidence: a name from the
vocabulary, possible values, and rows as frequent as a device's.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cgm_pipeline.data.measures import MEASURES
from cgm_pipeline.data.units import HOUR, MINUTE, SECOND
from cgm_pipeline.files.cells import is_text, to_numbers
from cgm_pipeline.formats.measure_names import Named, read_header, read_title, words
from cgm_pipeline.formats.tables.layout import TableShape

SLOWEST_DEVICE = HOUR
SLOWEST_DOUBTFUL = 5 * MINUTE  # no diary is kept as often as this
_ANY_VALUE = (
    r"(?:mean|avg|raw)?(?:values?|val|wert|valor|valeur|measurement|reading|data|level|\d){0,2}"
)
_QUALITY = r"(?:signal|hr|heartrate)?(?:quality|confidence)(?:index|score|level)?|sqi"
_SURROUNDINGS = r"room|ambient|air|weather|food|meal|diet|nutri"


@dataclass
class MeasureColumns:
    found: dict[int, Named] = field(default_factory=dict)  # in the vocabulary's order
    refused: dict[int, str] = field(default_factory=dict)  # completes "its column ... "
    quality: tuple[int, float] | None = None  # the column, and the least value to trust


def could_name_a_measure(cells: list[str], titles: list[str]) -> bool:
    """A cheap look at a sheet's first cells, before its times are searched for."""
    return any(map(read_header, cells)) or any(map(read_title, titles))


def is_any_value(header: str) -> bool:
    return bool(re.fullmatch(_ANY_VALUE, "".join(words(re.sub(r"[(\[].*", "", header)))))


def measure_columns(
    shape: TableShape,
    headers: list[str],
    titles: list[str],
    taken: set[int],
    times: np.ndarray,
    rows_differ: bool = False,
) -> MeasureColumns:
    """Judge the rows of `shape`, which have these `times`. `titles` name the sheet or the file.

    `rows_differ` says that the rows have lengths or devices of their own.
    """
    columns = [column for column in shape.body.columns if column not in taken]
    values = {column: to_numbers(shape.body[column]) for column in columns}
    numeric = [c for c in columns if not holds_words(shape.body[c])]
    named = {c: name for c in numeric if (name := read_header(headers[c]))}
    titled = next(filter(None, map(read_title, titles)), None)
    nameless = [c for c in numeric if is_any_value(headers[c]) and _is_measured(values[c])]
    if titled and not named and len(nameless) == 1:
        unit = re.search(r"[(\[](.*)[)\]]", headers[nameless[0]])
        named = {nameless[0]: Named(titled.measure, unit[1] if unit else "", titled.doubtful)}

    result = MeasureColumns()
    against = {c: why for c, name in named.items() if (why := _against(name, values[c], times))}
    result.refused = {c: why for c, why in against.items() if not named[c].doubtful}
    fit = {c: name for c, name in named.items() if c not in against}
    certain = any(not name.doubtful for name in fit.values())
    surroundings = re.search(_SURROUNDINGS, " ".join(titles[:2]).lower())
    for column, name in sorted(fit.items(), key=lambda pair: _rank(pair[1], headers[pair[0]])):
        own_file = titled and titled.measure is name.measure and not surroundings
        if name.doubtful and not _is_vouched_for(name, values[column], times, certain, own_file):
            continue
        if any(other.measure is name.measure for other in result.found.values()):
            result.refused[column] = f"is a second column of {name.measure.name}"
        elif (
            name.measure.name == "steps"
            and not rows_differ
            and _too_many_steps(values[column], times)
        ):
            result.refused[column] = "has more steps than anyone takes between two rows"
        else:
            result.found[column] = name
    rated = (c for c in numeric if re.fullmatch(_QUALITY, "".join(words(headers[c]))))
    result.quality = next(((c, t) for c in rated if (t := _least_trusted(values[c]))), None)
    return result


def median_step(times: np.ndarray) -> float:
    """Steps are taken between successive rows, so that other people's rows do not shorten them."""
    changes = np.diff(times)
    is_shuffled = min(np.sum(changes > 0), np.sum(changes < 0)) > 0.4 * changes.size > 40
    steps = np.diff(np.sort(times)) if is_shuffled else np.abs(changes)
    return float(np.median(steps[steps > 0])) if steps.any() else 0.0


def _rank(name: Named, header: str) -> tuple[int, bool, bool]:
    """Of several columns of movement, METs come first, since they mean the same on any device."""
    is_met = bool({"met", "mets"}.intersection(words(header)))
    return list(MEASURES).index(name.measure.name), not is_met, name.doubtful


def holds_words(cells: pd.Series) -> bool:
    filled = cells[cells != ""]
    return is_text(filled, to_numbers(filled))


def _is_measured(values: np.ndarray) -> bool:
    """Neither empty nor the rows' numbers."""
    return not np.isnan(values).all() and not (values.size > 2 and (np.diff(values) == 1).all())


def _against(name: Named, values: np.ndarray, times: np.ndarray) -> str:
    """A column that is empty so far may fill later, and is given the benefit of the doubt."""
    if np.isnan(values).all():
        return "" if median_step(times) <= SLOWEST_DEVICE else "is empty"
    if median_step(times[~np.isnan(values)]) > SLOWEST_DEVICE:
        return "has values more than an hour apart, as a diary or a daily summary does"
    given = values[values > 0]
    if name.measure.summed and _may_count_up(values):
        return ""
    if given.size and _share_within(name, given, name.measure.plausible) < 0.5:
        low, high = name.measure.plausible
        return f"is mostly outside {low:g} to {high:g} {name.measure.unit}"
    return ""


def _share_within(name: Named, values: np.ndarray, limits: tuple[float, float]) -> float:
    units = [name.unit] if name.unit else ["", *name.measure.other_units]
    converted = (name.measure.in_own_unit(values, unit) for unit in units)
    return max(float(np.mean((each >= limits[0]) & (each <= limits[1]))) for each in converted)


def _is_vouched_for(
    name: Named, values: np.ndarray, times: np.ndarray, beside_certain: bool, own_file: object
) -> bool:
    """A watch's calories are in most rows, and a meal's are in few."""
    given = values > 0
    if not given.any() or (name.measure.summed and given.mean() < 0.1):
        return False
    step, usual = median_step(times[given]), name.measure.usual
    # No room's logger samples every second, and a band may lie on the table when it starts.
    if usual and step > SECOND and _share_within(name, values[given], usual) < 0.5:
        return False
    if beside_certain:
        return step <= SLOWEST_DEVICE
    return bool(own_file) and given.sum() >= 12 and step <= SLOWEST_DOUBTFUL


def _may_count_up(values: np.ndarray) -> bool:
    """A running total, in either order of the rows, is dealt with when the stream is cleaned."""
    changes = np.diff(values[~np.isnan(values)])
    fewer, more = sorted([np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)])
    return bool(more >= 3 * (fewer or 1))


def _too_many_steps(values: np.ndarray, times: np.ndarray) -> bool:
    if _may_count_up(values):
        return False
    minutes = max(median_step(times[~np.isnan(values)]) / MINUTE, 1)
    most = MEASURES["steps"].most_per_minute * minutes
    return bool(np.sum(values > most) > max(np.sum(values > 0) / 10, 2))


def _least_trusted(values: np.ndarray) -> float | None:
    """Half of a share or a percentage; on a scale of a few grades, all but the lowest."""
    given = values[~np.isnan(values)]
    if not given.size or given.min() < 0 or given.max() > 100:
        return None
    if given.max() <= 1:
        return 0.5
    return 1.0 if given.max() <= 5 else 50.0
