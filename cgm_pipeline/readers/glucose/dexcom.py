"""Dexcom Clarity, G5 to G7. In every language the event type follows the timestamp."""

from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers, matching, rows_with
from cgm_pipeline.readers.glucose.export import UNIT, Export, unit_in

_NOT_SENSOR = r"[ck]alibr|[ée]talon|ijk|калибр|alert|alarm|warn|aviso|avviso"
TIME_TO_GLUCOSE = 6  # columns


def find(document: Document) -> Export | None:
    return document.in_one_sheet(_in_sheet)


def _in_sheet(sheet: Sheet) -> Export | None:
    for row in rows_with(sheet.head.head(5000), UNIT)[:20]:
        names = headers(sheet.head.loc[row])
        with_unit = matching(names, UNIT)
        rates = matching(names, f"(?:{UNIT}).*/ ?(?:min|мин|分)")
        levels = [column for column in with_unit if column not in rates]
        clocks = matching(names, r"\(.{4}-..-...?..:..:..\)")
        if len(levels) != 1 or not (clocks or (rates and levels[0] >= TIME_TO_GLUCOSE)):
            continue
        glucose = levels[0]
        time = clocks[0] if clocks else glucose - TIME_TO_GLUCOSE
        kind = next(iter(matching(names, "^event.?type$")), time + 1)
        if kind == glucose or kind >= len(names):
            continue
        body = sheet.grid.loc[row + 1 :]
        body = body[(body[glucose] != "") & (body[glucose] != sheet.head.loc[row, glucose])]
        kinds = body[kind].str.upper().str.rstrip(".")
        candidates = kinds[(body[time] != "") & ~kinds.str.contains(_NOT_SENSOR, case=False)]
        if not clocks and not (kinds == "EGV").any() and (body[time] != "").all():
            continue  # some other table with a rate column
        # Translations differ, but no other event is nearly as frequent as the sensor's.
        sensor = "EGV" if (kinds == "EGV").any() or candidates.empty else candidates.mode()[0]
        readings = body[kinds == sensor]
        units = unit_in(names[glucose])
        cells, other_rows = (readings[time], readings[glucose]), len(body) - len(readings)
        subtypes = matching(names, "^event.?subtype$") or [kind + 1] * (kind + 1 < glucose)
        subtype = readings[subtypes[0]] if subtypes else None
        return Export("dexcom", *cells, units, other_rows, marked=subtype)
    return None
