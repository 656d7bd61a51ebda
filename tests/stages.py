"""Short ways into the stages between a file and a patient."""

from dataclasses import replace

import pandas as pd

from cgm_pipeline.clean.glucose.trace import one_trace
from cgm_pipeline.clean.wearables import cleaned
from cgm_pipeline.cohort.discovery import make_patient
from cgm_pipeline.cohort.read import read_files
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import Batch, Stream, from_memory
from cgm_pipeline.files.sources import Source, list_sources
from cgm_pipeline.formats.contents import read_contents


def opened(path, **settings):
    """What a file holds, with its wearables cleaned. A fault is raised."""
    reading = Reading(**settings)
    contents = read_contents(path if isinstance(path, Source) else Source(str(path)), reading)
    shares = (own for each in contents.checked().wearables for own in shares_of(each))
    return replace(contents, wearables=[cleaned(own, reading) for own in shares])


def shares_of(stream):
    return stream.by_patient.values() if stream.has_ids else [stream]


def patient_in(folder, **settings):
    """The patient of a folder, with times in µs and with no warning raised."""
    return read_files(make_patient("p", list_sources(folder, folder.parent)), Reading(**settings))


def part(name, rows):
    """Placed readings, from a table whose times are µs."""
    values = {column: rows[column].to_numpy() for column in ("glucose_mgdl", "censored")}
    batch = Batch(rows["time"].to_numpy(), values)
    return Stream((name,), "table", list(values), from_memory([batch]))


def trace_of(parts, notes):
    trace = one_trace(parts, notes)
    return pd.DataFrame({"time": trace.times, **trace.values})
