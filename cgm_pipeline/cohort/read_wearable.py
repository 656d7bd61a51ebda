"""Any wearable's file to a DataFrame."""

import warnings
from os import PathLike, fspath
from typing import Any

import pandas as pd

from cgm_pipeline.data.cadence import as_datetimes
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.settings import checked
from cgm_pipeline.data.stream import Recording, joined, samples
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.sources import sources_in
from cgm_pipeline.formats.contents import read_contents


def read_wearable(
    path: str | PathLike[str],
    *,
    stream: str | None = None,
    patient: str | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Read one stream of a wearable, sorted by time, with its "no value" codes as NaN.

    Parameters
    ----------
    path
        A file or a zip.
    stream
        Which to read if there are several: a measure such as "heart_rate" or "steps", or a
        `kind`. A measure comes alone, in the rows that have a value of it.
    patient
        Whose rows to keep, in a table of several people.
    **settings
        Config keys, such as `timezone`, `date_order`, `wearable_offset` and `wearables`.

    Returns
    -------
    DataFrame
        `time`, the stream's columns, and `patient` if it holds several. Zephyr, Empatica, Polar,
        EDF and mapped tables keep their own column names; all others have the measures' names.
        `time` is in `timezone` if that is given; otherwise it is naive, and ``attrs["clock"]``
        says whether it is "local" or "utc". `attrs` also has `kind`, `default_features`, `quality`
        and `dropped`. Times that count from a start begin at 1970-01-01, with a warning.

    Raises
    ------
    InputError
        With the file, the cause and the remedy.

    Examples
    --------
    >>> read_wearable("export.xml", stream="steps")  # doctest: +SKIP
    >>> watch = {"time": "timestamp", "features": ["pulse"], "no_value": {"pulse": [0]}}
    >>> read_wearable("watch.csv", wearables=[watch])  # doctest: +SKIP
    """
    reading = checked(Reading, settings, "read_wearable")
    recording, notes = _only_recording(fspath(path), reading, stream), Notes()
    zone = reading.timezone if recording.dates_known else None
    chosen = _columns_of(stream, recording) if len(recording.measures) > 1 else []
    columns = chosen or recording.columns
    if patient is not None and recording.of_patient:
        recording = recording.of_patient(str(patient))
    parts = recording.by_patient() if recording.by_patient else {"": recording}
    frames, utc = [], False
    for name, part in parts.items():
        batch = joined(list(samples(part, columns, notes)))
        values = {column: batch.values[column] for column in columns}
        frame = pd.DataFrame({"time": as_datetimes(batch.times, zone), **values})
        if chosen:
            frame = frame.dropna(subset=chosen)
        if len(parts) > 1:
            frame["patient"] = name
        in_order = frame["time"].is_monotonic_increasing
        frames.append(frame if in_order else frame.sort_values("time", kind="stable"))
        utc = batch.utc
    for text in notes.warnings:
        warnings.warn(f"{recording.source}: {text}", stacklevel=2)
    series = pd.concat(frames, ignore_index=True)
    published = recording.published
    series.attrs.update(
        kind=recording.kind,
        clock=zone or ("utc" if utc else "local"),
        default_features=list(recording.default_features),
        quality=recording.quality.model_dump() if recording.quality else None,
        threshold=recording.threshold,
        published=published and vars(published) | {"quality": published.quality.model_dump()},
        dropped=notes.dropped,
    )
    return series


def _only_recording(path: str, reading: Reading, stream: str | None) -> Recording:
    files = [read_contents(source, reading) for source in sources_in(path)]
    found = [recording for contents in files for recording in contents.recordings]
    if not found:
        cause = "it is no known wearable's recording"
        if len(files) == 1 and files[0].unused:
            cause += f" ({files[0].unused.cause})"
        remedy = "Describe its table with wearables=[{'time': ..., 'features': [...]}]"
        raise UnrecognisedError(path, cause, remedy)
    names = dict.fromkeys(name for each in found for name in each.measures.values() or [each.kind])
    choose = f"Set stream to {' or '.join(names)}"
    if stream is not None:
        found = [each for each in found if stream == each.kind or _columns_of(stream, each)]
        if not found:
            raise InputError(path, f"it has no stream '{stream}'", choose)
    if len({each.source for each in found}) > 1:
        cause = f"it holds {len(found)} recordings"
        raise InputError(path, cause, "Unpack it, and read each file by itself")
    if len(found) > 1:
        kinds = f"Set stream to {' or '.join(each.kind for each in found)}"
        raise InputError(path, f"it holds {len(found)} streams", kinds if stream else choose)
    return found[0]


def _columns_of(stream: str | None, recording: Recording) -> list[str]:
    return [
        name for name in recording.columns if stream in (name, recording.measures.get(name, name))
    ]
