"""The cells that a format found, to readings on the file's own clock."""

import numpy as np
import pandas as pd

from cgm_pipeline.data.clock import NO_TIME, Clock
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.stream import MGDL, Batch, Stamping, Stream, from_memory
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.cells import categories
from cgm_pipeline.files.numbers import to_numbers
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.stamps import parse_stamps
from cgm_pipeline.formats.raw.export import Export
from cgm_pipeline.formats.raw.values import to_mgdl

NOT_A_READING = "not a sensor reading"


def parse(export: Export, source: Source, reading: Reading, notes: Notes) -> Stream:
    """Make a raw Stream of the readings, in the file's order and on the file's own clock.

    Its columns are `glucose_mgdl` and `censored`. Where the export gives them, `device` is a hash
    of the serial number or else of the name, and `running_s` is the device's own count of seconds.
    """
    notes.drop(NOT_A_READING, export.other_rows)
    if export.values.empty:
        cause = "it has no sensor readings"
        kind = UnrecognisedError if export.other_rows else InputError
        raise kind(source, cause, "Export a period in which a CGM was worn")
    try:
        return _parse(export, source, reading, notes)
    except InputError as error:
        if export.named:
            raise
        raise UnrecognisedError(error.where, error.cause, error.remedy) from None


def _parse(export: Export, source: Source, reading: Reading, notes: Notes) -> Stream:
    stamps = parse_stamps(export.times, source, reading.date_order, notes)
    mgdl, censored, units = to_mgdl(export, reading.glucose_units, source, notes)
    if export.patients is None:
        ids = pd.Categorical.from_codes(np.zeros(len(mgdl), np.int8), [""])
    else:
        ids = categories(export.patients)
    values = {MGDL: mgdl, "censored": censored}
    if export.devices is not None and (export.devices != "").all():
        values["device"] = pd.util.hash_array(categories(export.devices))
    elif export.person:
        values["device"] = pd.util.hash_array(np.array([export.person], object)).repeat(len(mgdl))
    if export.running_s is not None:
        values["running_s"] = to_numbers(export.running_s)
    batch = Batch(stamps.times, values, stamps.utc or export.utc, ids)
    usable_readings(batch, source, notes)
    return Stream(
        (str(source),),
        export.format,
        list(values),
        from_memory([batch]),
        units={MGDL: units},
        clock=Clock(dated=export.dates_known, utc=batch.utc),
        stamps=Stamping.WRITTEN,
        notes=tuple(notes),
        has_ids=True,
        named=export.named,
    )


def usable_readings(batch: Batch, where: object, notes: Notes) -> np.ndarray:
    """Say which rows have both a time and a value. There must be at least one."""
    usable = (batch.times != NO_TIME) & ~np.isnan(batch.values[MGDL])
    if not usable.any():
        cause = f"no reading is left ({', '.join(notes.dropped)})"
        raise InputError(where, cause, "Check the units and the period of the export")
    return usable
