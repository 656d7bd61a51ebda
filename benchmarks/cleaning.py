"""What the searches for interpolated values and stuck sensors find in real studies."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from cgm_pipeline import read_glucose
from cgm_pipeline.clean.glucose.stuck import STUCK
from cgm_pipeline.clean.glucose.trace import one_trace
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.stream import MGDL, Batch, Stream, from_memory

# The files, and which column to read where there are two.
STUDIES = {
    "CGMacros, Dexcom": ("wearables/cgmacros-cohort/*/*.gz", None),
    "CGMacros, Libre": ("wearables/cgmacros/*/*.csv", "Libre GL"),
    "T1D-UOM": ("t1d-uom/UoMGlucose*", None),
    "D1NAMO": ("d1namo/*/glucose.csv", None),
}
MEASURED_THROUGHOUT = ("brist1d", "colas2019", "hall2018", "physiocgm")


def report(data: Path) -> list[dict[str, str]]:
    warnings.simplefilter("ignore")
    rows = [
        _row(study, [read_glucose(path, glucose_column=column) for path in data.glob(files)])
        for study, (files, column) in STUDIES.items()
    ]
    return [*rows, _row("BrisT1D, Colás, Hall and PhysioCGM", list(_training(data)))]


def _training(data: Path) -> Iterator[pd.DataFrame]:
    for study in MEASURED_THROUGHOUT:
        for _, own in pd.read_parquet(data / f"training/{study}.parquet").groupby("patient"):
            values = {MGDL: own[MGDL].to_numpy(float), "censored": np.zeros(len(own), bool)}
            batch, notes = Batch(own["time"].dt.as_unit("us").array.asi8, values), Notes()
            clean = one_trace(
                [Stream((study,), "table", list(values), from_memory([batch]))], notes
            )
            trace = pd.DataFrame({"time": clean.times, **clean.values})
            trace.attrs["dropped"] = notes.dropped
            yield trace


def _row(study: str, traces: list[pd.DataFrame]) -> dict[str, str]:
    values = sum(map(len, traces))
    found = sum(trace["interpolated"].sum() for trace in traces if "interpolated" in trace)
    return {
        "Study": study,
        "People": str(len(traces)),
        "Values": f"{values:,}",
        "Called interpolated": f"{found:,} ({found / values:.1%})",
        "Called stuck": str(sum(trace.attrs["dropped"].get(STUCK, 0) for trace in traces)),
    }
