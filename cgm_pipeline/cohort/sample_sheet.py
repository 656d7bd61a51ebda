"""The optional table that gives patients their files, their settings and their characteristics."""

import re
from dataclasses import replace
from difflib import get_close_matches
from glob import glob
from pathlib import Path
from typing import Any
from unicodedata import normalize

from cgm_pipeline.cohort import sheet_periods
from cgm_pipeline.cohort.characteristics import Characteristics, characteristics_of
from cgm_pipeline.cohort.discovery import make_patient
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import NOBODY, Reading
from cgm_pipeline.errors import InputError
from cgm_pipeline.files import text
from cgm_pipeline.files.sources import Source, list_sources, with_home

# Column name to config key.
SETTINGS = {
    "zone": "timezone",
    "timezone": "timezone",
    "offset": "offset",
    "wearable_offset": "wearable_offset",
    "threshold": "threshold",
    "date_order": "date_order",
    "glucose_units": "glucose_units",
    "second_sensor": "second_sensor",
    "episode_grid": "episode_grid",
    "group": "group",
    "target_range": "target_range",
    "night": "night",
}
NAMES = ("group", "period")  # columns of the study's own words
COLUMNS = ["patient", "files", *SETTINGS, *sheet_periods.COLUMNS]
TYPO = 0.85  # how alike two names are: "grup" is a mistyped "group", but "weight" is no "night"


def read_sheet(path: Path, data: Path | None) -> list[Patient]:
    """A patient may take several rows. Without `files`, their `sources` are left empty."""
    base = data or path.parent
    patterns: dict[str, list[str]] = {}
    settings: dict[str, dict[str, Any]] = {}
    _, rows = _table(path)
    _unify_spelling([row for _, row in rows])
    for number, row in rows:
        if not (patient := row.get("patient", "")):
            raise InputError(path, f"row {number} has no patient", "Fill it in, or delete the row")
        patterns.setdefault(patient, []).extend(
            filter(None, re.split(r"\s*[;|\n]\s*", row.get("files", "")))
        )
        own = settings.setdefault(patient, {})
        for column, key in SETTINGS.items():
            value = row.get(column, "")
            if column not in (*NAMES, "second_sensor"):
                value = value.replace(",", ".")
            if value and own.setdefault(key, value) != value:
                raise InputError(path, f"patient {patient} has two values of {column}", "Keep one")
    for patient, periods in sheet_periods.read_periods(rows, path).items():
        settings[patient]["periods"] = periods
    if not patterns:
        raise InputError(path, "the sample sheet lists no patients", "Add a row per patient")
    return [
        replace(_with_files(p, patterns[p], base, path), settings=settings[p]) for p in patterns
    ]


def read_characteristics(path: str | None) -> Characteristics:
    """Read the columns that are the study's own, if there is a sheet."""
    if path is None:
        return Characteristics()
    names, rows = _table(Path(path))
    own = [name for name in names if name and not _is_ours(name)]
    return characteristics_of(own, [row for _, row in rows])


def _is_ours(name: str) -> bool:
    return name in COLUMNS or bool(sheet_periods.NAMED_COLUMN.fullmatch(name))


def _column_name(header: str, sheet: Path) -> str:
    """A column of the study's own keeps its spelling. A mistyped setting must not pass for one."""
    name = header.lower().replace(" ", "_")
    if _is_ours(name):
        return name
    if name in Reading.model_fields:
        cause = f"the setting '{name}' cannot differ between patients"
        raise InputError(sheet, cause, "Set it in the config, or give the column another name")
    if meant := get_close_matches("timezone" if name == "tz" else name, COLUMNS, 1, TYPO):
        cause = f"unknown column '{name}' (did you mean '{meant[0]}'?)"
        raise InputError(sheet, cause, "Correct it, or give it a name that is less like a setting")
    return header


def _table(path: Path) -> tuple[list[str], list[tuple[int, dict[str, str]]]]:
    """The names of the columns, and each row with its number."""
    # Here, so that a run without a sheet is planned without importing pandas.
    from cgm_pipeline.files.workbook import is_workbook, workbook_rows

    source = Source(str(path))
    if is_workbook(source):
        rows = workbook_rows(source, Notes())
    else:
        content = b"".join(text.line_blocks(source, Notes()))
        # Semicolons also separate files, so only the header can show the separator.
        header = re.search(rb"(?im)^.*\bpatient\b.*$", content)
        rows = text.split_rows(
            source, content, text.find_separator(header[0] if header else content)
        )
    cleaned = [[cell.strip() for cell in row] for row in rows]
    start = next((i for i, row in enumerate(cleaned) if "patient" in map(str.lower, row)), None)
    if start is None:
        raise InputError(
            path, "it has no column 'patient'", f"Name the columns {', '.join(COLUMNS)}"
        )
    names = [_column_name(header, path) for header in cleaned[start]]
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise InputError(path, f"it has two columns named '{twice}'", "Rename or delete one")
    numbered = [(i, row) for i, row in enumerate(cleaned[start + 1 :], start + 2) if any(row)]
    for number, row in numbered:
        if any(row[len(names) :]):
            raise InputError(
                path, f"row {number} has more cells than the header", "Quote its cells"
            )
    named = [(number, dict(zip(names, row, strict=False))) for number, row in numbered]
    return names, [each for each in named if not re.fullmatch(NOBODY, each[1].get("patient", ""))]


def _unify_spelling(rows: list[dict[str, str]]) -> None:
    """So that Control and control are one group, spelled as it first was."""
    for column in NAMES:
        spellings: dict[str, str] = {}
        for row in rows:
            if name := row.get(column):
                row[column] = spellings.setdefault(normalize("NFKC", name).casefold(), name)


def _with_files(patient: str, patterns: list[str], base: Path, sheet: Path) -> Patient:
    sources: list[Source] = []
    for pattern in patterns:
        pattern = str(with_home(pattern.replace("\\", "/")))
        exact = (base / pattern).exists()
        paths = [pattern] if exact else glob(pattern, root_dir=base, recursive=True)  # noqa: PTH207
        if not paths:
            fault = InputError(
                sheet.name, f"no file matches '{pattern}'", "Correct the files column, or set data"
            )
            return Patient(patient, [], problem=str(fault))
        sources += [source for path in paths for source in list_sources(base / path, base)]
    return make_patient(patient, list(dict.fromkeys(sources)))
