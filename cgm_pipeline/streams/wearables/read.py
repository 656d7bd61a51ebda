"""Any wearable's file to a DataFrame."""

import warnings
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd

from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.clock import as_datetimes
from cgm_pipeline.files.notes import Notes
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.formats.raw.recording import Recording, samples
from cgm_pipeline.settings import checked
from cgm_pipeline.streams.contents import recognise_path


def read_wearable(
    path: str | PathLike[str], *, patient: str | None = None, **settings: Any
) -> pd.DataFrame:
    """Read one stream of a wearable, sorted by time, with its "no value" codes as NaN.

    Parameters
    ----------
    path
        A file, or a zip that holds one stream.
    patient
        Whose rows to keep, in a mapped table of several people.
    **settings
        Config keys, such as `timezone`, `date_order`, `wearable_offset` and `wearables`.

    Returns
    -------
    DataFrame
        `time`, the file's columns, and `patient` if it holds several. `time` is in `timezone` if
        that is given; otherwise it is naive, and ``attrs["clock"]`` says whether it is "local" or
        "utc". `attrs` also has `kind`, `default_features`, `quality` and `dropped`.

    Raises
    ------
    InputError
        With the file, the cause and the remedy.

    Examples
    --------
    >>> watch = {"time": "timestamp", "features": ["pulse"], "no_value": {"pulse": [0]}}
    >>> read_wearable("watch.csv", wearables=[watch])  # doctest: +SKIP
    """
    reading = checked(Reading, settings, "read_wearable")
    recording, notes = _only_recording(fspath(path), reading), Notes()
    if patient is not None and recording.of_patient:
        recording = recording.of_patient(str(patient))
    parts = recording.by_patient() if recording.by_patient else {"": recording}
    frames, utc = [], False
    for name, part in parts.items():
        batches = list(samples(part, part.columns, notes))
        times = np.concatenate([batch.times for batch in batches])
        frame = pd.DataFrame({"time": as_datetimes(times, reading.timezone)})
        for column in part.columns:
            frame[column] = np.concatenate([batch.values[column] for batch in batches])
        if len(parts) > 1:
            frame["patient"] = name
        frames.append(frame.sort_values("time", kind="stable"))
        utc = batches[0].utc
    for text in notes.warnings:
        warnings.warn(f"{recording.source}: {text}", stacklevel=2)
    stream = pd.concat(frames, ignore_index=True)
    stream.attrs.update(
        kind=recording.kind,
        clock=reading.timezone or ("utc" if utc else "local"),
        default_features=list(recording.default_features),
        quality=recording.quality.model_dump() if recording.quality else None,
        dropped=notes.dropped,
    )
    return stream


def _only_recording(path: str, reading: Reading) -> Recording:
    found = [contents.recording for contents in recognise_path(path, reading) if contents.recording]
    if not found:
        remedy = "Describe its table with wearables=[{'time': ..., 'features': [...]}]"
        raise UnrecognisedError(path, "it is no known wearable's recording", remedy)
    if len(found) > 1:
        cause = f"it holds {len(found)} recordings"
        raise InputError(path, cause, "Unpack it, and read each file by itself")
    return found[0]
