"""A simulated 58 MB Zephyr ECG file as other programs save it, against the device's own spelling.

Timed in CPU seconds, from recognising the file to its last sample.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.ingest import STAMP, write_ecg
from benchmarks.timing import cpu_seconds, median_seconds
from cgm_pipeline.clean.wearables import cleaned
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import read_contents

ROWS, TARGET, NAME = 2_000_000, 4, "2014_10_02-00_00_00_ECG.csv"


def _with_dates(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(Time=pd.to_datetime(table["Time"], format=f"{STAMP}.%f"))


def _american(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(Time=table["Time"].str.replace("02/10/2014 0", "10/2/2014 "))


RESAVES: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "Byte-order mark, CRLF, semicolons": lambda table, path: table.to_csv(
        path, index=False, sep=";", lineterminator="\r\n", encoding="utf-8-sig"
    ),
    "Every cell quoted": lambda table, path: table.to_csv(path, index=False, quoting=1),
    "By pandas: an index, ISO dates": lambda table, path: _with_dates(table).to_csv(path),
    "Month first, unpadded": lambda table, path: _american(table).to_csv(path, index=False),
    "UTF-16 with tabs": lambda table, path: table.to_csv(
        path, index=False, sep="\t", encoding="utf-16"
    ),
}


def report() -> list[dict[str, str]]:
    rows = []
    with TemporaryDirectory() as folder:
        original, resaved = Path(folder, NAME), Path(folder, f"copy_{NAME}")
        write_ecg(original, ROWS)
        table, total = pd.read_csv(original), _read(original)
        for name, save in RESAVES.items():
            save(table, resaved)
            assert _read(resaved) == total
            readers = (partial(_read, path) for path in (original, resaved))
            before, after = median_seconds(*readers, rounds=3, clock=cpu_seconds)
            rows.append(
                {
                    "Saved with": name,
                    "Original": f"{before:.2f} s",
                    "Re-saved": f"{after:.2f} s",
                    "Ratio": f"{after / before:.1f}×",
                    "Target": f"{TARGET}×" + (", missed" if after > TARGET * before else ""),
                }
            )
    return rows


def _read(path: Path) -> tuple[float, int]:
    """The sum of the samples, and the last time."""
    recording = cleaned(read_contents(Source(str(path)), Reading()).wearables[0], Reading())
    total, last = 0.0, 0
    for batch in recording.batches(["EcgWaveform"], Notes()):
        total, last = total + batch.values["EcgWaveform"].sum(), batch.times.max(initial=last)
    return total, last
