"""The optional table that gives patients their files and their own settings."""

import re
from dataclasses import replace
from glob import glob
from pathlib import Path
from typing import Any

from cgm_pipeline.cohort.discovery import make_patient
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.errors import InputError, suggest
from cgm_pipeline.files import text
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.files.sources import Source, list_sources, with_home
from cgm_pipeline.files.workbook import is_workbook, workbook_rows

# Column name to config key.
SETTINGS = {
    "zone": "timezone",
    "timezone": "timezone",
    "offset": "offset",
    "wearable_offset": "wearable_offset",
    "threshold": "threshold",
    "date_order": "date_order",
    "glucose_units": "glucose_units",
}
COLUMNS = ["patient", "files", *SETTINGS]


def read_sheet(path: Path, data: Path | None) -> list[Patient]:
    """A patient may take several rows. Without `files`, their `sources` are left empty."""
    base = data or path.parent
    patterns: dict[str, list[str]] = {}
    settings: dict[str, dict[str, Any]] = {}
    for number, row in _rows(path):
        if not (patient := row.get("patient", "")):
            raise InputError(path, f"row {number} has no patient", "Fill it in, or delete the row")
        patterns.setdefault(patient, []).extend(
            filter(None, re.split(r"\s*[;|\n]\s*", row.get("files", "")))
        )
        own = settings.setdefault(patient, {})
        for column, key in SETTINGS.items():
            if (value := row.get(column, "").replace(",", ".")) and own.setdefault(
                key, value
            ) != value:
                cause = f"patient {patient} has two values of {column}"
                raise InputError(path, cause, "Keep one")
    if not patterns:
        raise InputError(path, "the sample sheet lists no patients", "Add a row per patient")
    return [
        replace(_with_files(p, patterns[p], base, path), settings=settings[p]) for p in patterns
    ]


def _rows(path: Path) -> list[tuple[int, dict[str, str]]]:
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
    names = [cell.lower().replace(" ", "_") for cell in cleaned[start]]
    for name in names:
        if name not in (*COLUMNS, "notes", ""):
            cause = f"unknown column '{name}'{suggest(name, COLUMNS)}"
            raise InputError(path, cause, f"Use {', '.join(COLUMNS)} or notes")
    numbered = [(i, row) for i, row in enumerate(cleaned[start + 1 :], start + 2) if any(row)]
    for number, row in numbered:
        if any(row[len(names) :]):
            raise InputError(
                path, f"row {number} has more cells than the header", "Quote its cells"
            )
    return [(number, dict(zip(names, row, strict=False))) for number, row in numbered]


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
