"""Nightscout entries: JSON, or the API's CSV without a header. Always mg/dL and UTC."""

from typing import Any

import pandas as pd

from cgm_pipeline.files.document import Document
from cgm_pipeline.readers.glucose.export import Export

HIGHEST_ERROR_CODE = 12
CLIPPED = (39.0, 401.0)  # how uploaders write "Low" and "High"


def find(document: Document) -> Export | None:
    if b'"sgv"' in document.json_bytes:
        return _from_json(document.json)
    return document.in_one_sheet(lambda sheet: _from_csv(sheet.head) and _from_csv(sheet.grid))


def _from_json(content: Any) -> Export:
    entries = [entry for entry in _entries(content) if isinstance(entry, dict)]
    sensor = [e for e in entries if _kind(e) == "sgv" and e.get("sgv") is not None]
    key = "date" if all("date" in entry for entry in sensor) else "dateString"
    times, values = (
        pd.Series(
            [_text(entry.get(name, "")) for entry in sensor], range(1, len(sensor) + 1), "str"
        )
        for name in (key, "sgv")
    )
    return _export(times, values, len(entries) - len(sensor))


def _from_csv(grid: pd.DataFrame) -> Export | None:
    """Columns: date as text, date in milliseconds, sgv, direction, device."""
    if grid.shape[1] < 3:
        return None
    rounded = grid[1].str.fullmatch(r"1[.,]\d+[eE]\+12")
    entries = grid[
        (grid[1].str.fullmatch(r"1\d{12}(?:\.\d+)?") | rounded) & grid[0].str.contains(":")
    ]
    header = grid.loc[: entries.index[0] - 1].tail(1) if len(entries) else grid
    named = len(header) and header[2].iloc[0].lower() not in ("", "sgv")
    if len(entries) < len(grid) / 2 or named:
        return None
    readings = entries[entries[2] != ""]
    # A spreadsheet rounds the milliseconds away, but leaves the text.
    times = readings[0] if rounded.any() else readings[1]
    return _export(times, readings[2], len(entries) - len(readings), utc=not rounded.any())


def _export(times: pd.Series, values: pd.Series, other_rows: int, utc: bool = False) -> Export:
    return Export(
        "nightscout",
        times,
        values,
        "mg/dL",
        other_rows,
        utc,
        clipped=CLIPPED,
        highest_error_code=HIGHEST_ERROR_CODE,
    )


def _entries(document: Any) -> list[Any]:
    if isinstance(document, dict):
        document = document.get("result", document.get("entries", [document]))
    return document if isinstance(document, list) else []


def _kind(entry: dict[str, Any]) -> str:
    return str(entry.get("type") or "sgv").strip(" .").lower()


def _text(value: Any) -> str:
    """A database dump wraps numbers, as in {"$numberLong": "1700000000000"}."""
    text = str(next(iter(value.values()), "") if isinstance(value, dict) else value)
    return text.encode(errors="replace").decode()
