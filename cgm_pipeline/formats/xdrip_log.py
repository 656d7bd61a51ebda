"""The SiDiary CSV of xDrip+: treatments stand in rows of their own."""

from cgm_pipeline.files.document import Document
from cgm_pipeline.formats import xdrip
from cgm_pipeline.formats.log_options import BOLUS, CARBS
from cgm_pipeline.formats.raw.log import Log, entries


def find(document: Document) -> Log | None:
    rows = xdrip.table(document)
    if rows is None:
        return None
    stamps = xdrip.stamps(rows)
    columns = {BOLUS: rows.cells("bolus"), CARBS: rows.cells("chgr")}
    return Log("xdrip", [entries(kind, stamps, cells) for kind, cells in columns.items()])
