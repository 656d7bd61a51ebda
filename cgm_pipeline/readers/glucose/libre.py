"""Abbott LibreView. In every language: timestamp, record type, historic glucose, scan glucose."""

from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers, matching, rows_with
from cgm_pipeline.files.numbers import to_numbers
from cgm_pipeline.readers.glucose.export import UNIT, Export, unit_in


def find(document: Document) -> Export | None:
    return document.in_one_sheet(_in_sheet)


def _in_sheet(sheet: Sheet) -> Export | None:
    for row in rows_with(sheet.head.head(5000), UNIT)[:20]:
        names = headers(sheet.head.loc[row])
        with_unit = matching(names, UNIT)
        by_name = [matching(names, n) for n in ("time", r"^record.?type", r"^historic.?glucose")]
        if all(by_name):
            time, kind, historic = (columns[0] for columns in by_name)
        elif len(with_unit) >= 2 and with_unit[0] >= 2 and with_unit[1] == with_unit[0] + 1:
            time, kind, historic = range(with_unit[0] - 2, with_unit[0] + 1)
        else:
            continue
        body = sheet.grid.loc[row + 1 :]
        kinds = to_numbers(body[kind])
        if len(body) and not all(by_name) and not ((kinds >= 0) & (kinds <= 9)).mean() > 0.5:
            continue
        if unit_in(names[historic]) != unit_in(
            names[min(historic + 1, len(names) - 1)]
        ) and not all(by_name):
            continue  # one reading in two units
        readings = body[(kinds == 0) & (body[historic] != "")]
        scans_and_strips = int(((kinds == 1) | (kinds == 2)).sum())
        units = unit_in(names[historic])
        return Export("libre", readings[time], readings[historic], units, scans_and_strips)
    return None
