"""Any glucose file to a clean series."""

import warnings
from os import PathLike, fspath

import pandas as pd

from cgm_pipeline.errors import UnrecognisedError
from cgm_pipeline.files.clock import as_datetimes
from cgm_pipeline.files.sources import Source
from cgm_pipeline.readers.glucose.repeats import merge_repeats
from cgm_pipeline.readers.options import Reading
from cgm_pipeline.readers.recognise import recognise
from cgm_pipeline.settings import checked


def read_glucose(
    path: str | PathLike[str],
    *,
    timezone: str | None = None,
    date_order: str | None = None,
    glucose_units: str | None = None,
    glucose_column: str | None = None,
    patient_column: str | None = None,
) -> pd.DataFrame:
    """Read the sensor readings of a CGM export, sorted, with repeated timestamps averaged.

    The keywords are the config keys of the same names; most files need none.

    Returns
    -------
    DataFrame
        `time`, `glucose_mgdl`, `censored`, and `patient` if the file holds several. `time` is in
        `timezone` if that is given; otherwise it is naive, and ``attrs["clock"]`` says whether it
        is "local" or "utc". `attrs` also has `format`, `units` and `dropped`.

    Raises
    ------
    InputError
        With the file, the cause and the remedy.
    """
    options = {
        "timezone": timezone,
        "date_order": date_order,
        "glucose_units": glucose_units,
        "glucose_column": glucose_column,
        "patient_column": patient_column,
    }
    source = Source(fspath(path))
    contents = recognise(source, checked(Reading, options, "read_glucose"))
    file = contents.glucose
    if file is None:
        cause = f"it is a wearable's recording ({contents.format}), with no glucose"
        raise contents.unused or UnrecognisedError(source, cause, "Use read_wearable")
    for text in file.notes.warnings:
        warnings.warn(f"{source}: {text}", stacklevel=2)
    series = merge_repeats(file.readings)
    series["time"] = as_datetimes(series["time"].to_numpy(), timezone)
    series = series[["time", "glucose_mgdl", "censored", *["patient"] * (len(file.patients) > 1)]]
    clock = timezone or ("utc" if file.utc else "local")
    series.attrs.update(
        format=file.format, units=file.units, clock=clock, dropped=file.notes.dropped
    )
    return series
