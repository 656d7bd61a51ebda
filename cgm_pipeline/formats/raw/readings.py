"""The cells that a format found, to readings on the file's own clock."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError, UnrecognisedError, suggest
from cgm_pipeline.files.cells import categories
from cgm_pipeline.files.numbers import to_numbers
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.stamps import NO_TIME, parse_stamps
from cgm_pipeline.formats.raw.export import Export
from cgm_pipeline.formats.raw.values import to_mgdl


@dataclass(frozen=True)
class GlucoseFile:
    """Sensor readings in file order: `patient`, `time` (µs), `glucose_mgdl`, `censored`.

    As parsed, times are as written and may be NO_TIME, and values may be NaN. Once placed,
    times are on the patient's timeline and neither is left. Where the export gives them, `device`
    is a hash of the serial number (or else of the name), and `running_s` is the device's own clock.
    """

    readings: pd.DataFrame
    format: str
    units: str
    utc: bool
    named: bool
    notes: Notes
    dates_known: bool = True

    @cached_property
    def rows_by_patient(self) -> dict[str, np.ndarray]:
        people = self.readings["patient"].astype("category").array
        counts = np.bincount(people.codes, minlength=len(people.categories))
        groups = np.split(np.argsort(people.codes, kind="stable"), counts.cumsum()[:-1])
        found = [pair for pair in zip(people.categories, groups, strict=True) if pair[1].size]
        return dict(sorted(found, key=lambda pair: pair[1][0]))

    @property
    def patients(self) -> list[str]:
        return list(self.rows_by_patient)

    def of(self, patient: str, where: object) -> "GlucoseFile":
        """From a table of several people, keep one."""
        people = self.rows_by_patient
        if len(people) == 1:
            return self
        if patient not in people:
            cause = f"it holds {len(people)} patients, but not '{patient}'"
            remedy = "Use the file's own ID, or put the file at the top of the data folder"
            raise InputError(where, cause + suggest(patient, people), remedy)
        return replace(self, readings=self.readings.iloc[as_slice(people[patient])])


def parse(export: Export, source: Source, reading: Reading, notes: Notes) -> GlucoseFile:
    """All that does not depend on a patient's zone and offset, so that it is done once a file."""
    notes.drop("not a sensor reading", export.other_rows)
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


def _parse(export: Export, source: Source, reading: Reading, notes: Notes) -> GlucoseFile:
    stamps = parse_stamps(export.times, source, reading.date_order, notes)
    mgdl, censored, units = to_mgdl(export, reading.glucose_units, source, notes)
    if export.patients is None:
        ids = pd.Categorical.from_codes(np.zeros(len(mgdl), np.int8), [""])
    else:
        ids = categories(export.patients)
    rows = pd.DataFrame(
        {"patient": ids, "time": stamps.times, "glucose_mgdl": mgdl, "censored": censored},
        copy=False,
    )
    if export.devices is not None and (export.devices != "").all():
        rows["device"] = pd.util.hash_array(categories(export.devices))
    elif export.person:
        rows["device"] = pd.util.hash_array(np.array([export.person], object))[0]
    if export.running_s is not None:
        rows["running_s"] = to_numbers(export.running_s)
    usable_rows(rows, source, notes)
    utc = stamps.utc or export.utc
    return GlucoseFile(rows, export.format, units, utc, export.named, notes, export.dates_known)


def as_slice(rows: np.ndarray) -> slice | np.ndarray:
    """Rising positions that stand together can be taken without a copy."""
    return slice(rows[0], rows[-1] + 1) if rows[-1] - rows[0] == rows.size - 1 else rows


def usable_rows(rows: pd.DataFrame, where: object, notes: Notes) -> pd.DataFrame:
    usable = (rows["time"] != NO_TIME) & rows["glucose_mgdl"].notna()
    if not usable.any():
        cause = f"no reading is left ({', '.join(notes.dropped)})"
        raise InputError(where, cause, "Check the units and the period of the export")
    return rows if usable.all() else rows[usable]
