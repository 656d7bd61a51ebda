"""Files of raw acceleration. They are named as such, and not read."""

import re

from cgm_pipeline.data.notes import Note
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.files.document import Document
from cgm_pipeline.formats.raw.format import Format
from cgm_pipeline.formats.raw.measures import not_read

_AS_A_TABLE = "a table by the minute with the columns time and ENMO, as GGIR's time series gives"
# Each device, with how its files start, how their names end, and what to export.
DEVICES = {
    "an Axivity": (rb"MD\xfc\x03", r"\.cwa", _AS_A_TABLE),
    "a GENEActiv": (rb"\s*Device Identity\s+Device Unique Serial Code", r"(?!)", _AS_A_TABLE),
    "an ActiGraph": (rb"(?!)", r"\.gt3x", "counts by epoch from ActiLife, as AGD or CSV"),
}


def refuse(document: Document, reading: Reading) -> list[Note] | None:
    for device, (start, ending, instead) in DEVICES.items():
        is_named = re.search(rf"(?i){ending}(?:\.gz)?$", document.name)
        if is_named or re.match(start, document.start, re.DOTALL):
            cause = f"it holds {device}'s raw acceleration, which is not read"
            return [not_read(document, cause, f"Export {instead}")]
    return None


FORMAT = Format(
    "acceleration",
    "Raw acceleration",
    "Nothing. Axivity's `.cwa`, GENEActiv's `.bin` and ActiGraph's `.gt3x` are recognised, and "
    "the note on them says what to export in their place. No real `.gt3x` was at hand.",
    met_real_files=True,
    streams=refuse,
)
