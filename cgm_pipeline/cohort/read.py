"""A patient's raw files to Parquet on one timeline."""

from dataclasses import asdict, dataclass, field
from pathlib import Path

import pandas as pd

from cgm_pipeline.clean.series import QUALITY_SERIES, Series
from cgm_pipeline.cohort.inventory import Inventory
from cgm_pipeline.cohort.logs import EVENTS_FILE, MEALS_FILE
from cgm_pipeline.cohort.merge import merge
from cgm_pipeline.cohort.parsed import Files
from cgm_pipeline.cohort.patient import InputFile, Patient, Unused
from cgm_pipeline.cohort.selection import Selection
from cgm_pipeline.cohort.survey import survey
from cgm_pipeline.cohort.wearables import StoredSeries, read_wearables
from cgm_pipeline.data.clock import Calendar
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.storage import StoredRecording
from cgm_pipeline.output import write_parquet

GLUCOSE_FILE, OTHER_SENSORS_FILE = "glucose.parquet", "other_sensors.parquet"


@dataclass(frozen=True)
class Ingested:
    """What `ingest` left in `folder`."""

    folder: Path
    zone: str | None
    utc: bool = False  # some clock was UTC
    dates_known: bool = True  # False where times were hours or days from a start
    # As the settings or a device have it, until the study's plan replaces it.
    selection: Selection = field(default_factory=lambda: Selection([]))
    inventory: Inventory = field(default_factory=Inventory)
    recordings: list[StoredRecording] = field(default_factory=list)
    stored_series: dict[str, StoredSeries] = field(default_factory=dict)
    inputs: list[InputFile] = field(default_factory=list)
    unused: list[Unused] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)  # glucose readings, by reason
    warnings: list[str] = field(default_factory=list)  # whole sentences that name their files

    @property
    def wearable_problem(self) -> str:
        return self.inventory.problem

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.zone, self.dates_known)

    def glucose(self) -> pd.DataFrame:
        """`time` (µs, rising), `glucose_mgdl`, `censored` and `interpolated`."""
        return pd.read_parquet(self.folder / GLUCOSE_FILE)

    def other_sensors(self) -> pd.DataFrame:
        """`time` (µs), `sensor` and `glucose_mgdl` of the sensors that were not chosen."""
        if (path := self.folder / OTHER_SENSORS_FILE).exists():
            return pd.read_parquet(path)
        types = {"time": "int64", "sensor": "str", "glucose_mgdl": "float64"}
        return pd.DataFrame(columns=list(types)).astype(types)

    def events(self) -> pd.DataFrame:
        """Doses and meals: `time` (µs, rising), `kind` and `amount`. Empty if none was logged."""
        return pd.read_parquet(self.folder / EVENTS_FILE)

    def named_meals(self) -> pd.DataFrame:
        """`time` (µs) and `meal`, of the meals that a log names, as "Lunch"."""
        return pd.read_parquet(self.folder / MEALS_FILE)

    def measures(self) -> dict[str, pd.DataFrame]:
        """Every measure that was recorded, by its name: `time` (µs, rising) and `value`."""
        return {
            name: pd.read_parquet(self.folder / stored.file)
            for name, stored in self.stored_series.items()
            if name != QUALITY_SERIES
        }

    def series(self, name: str) -> Series:
        stored = self.stored_series[name]
        table = pd.read_parquet(self.folder / stored.file)
        times, values = table["time"].to_numpy(), table["value"].to_numpy()
        return Series(name, stored.kind, stored.files, times, values)

    def spans(self) -> list[list[int]]:
        """The stretches, as [first, last], in which each selected stream was recording."""
        measures = [self.stored_series[name] for name in self.selection.measure_kinds]
        spans = [span for recording in self.recordings for span in recording.spans]
        return spans + [span for series in measures for span in series.spans]


def ingest(
    patient: Patient,
    reading: Reading,
    folder: Path,
    threads: int = 1,
    glucose_required: bool = True,
    files: Files | None = None,
    most_device_bytes: int | None = None,
) -> Ingested:
    """Bad glucose raises InputError. A bad wearable is recorded; the glucose still serves.

    `files` may hold files that were parsed already. Past `most_device_bytes`, only the headers of
    a device's selected recordings are read.
    """
    files = files or Files()
    found = survey(patient, reading, files)
    if glucose_required:
        found.require_glucose(patient.id)
    if not found.dates_known:  # hours from a start are in no zone
        reading = reading.model_copy(update={"timezone": None})
    merged = merge(found, patient.id, reading)
    write_parquet(folder / GLUCOSE_FILE, merged.glucose)
    write_parquet(folder / EVENTS_FILE, merged.logs.events)
    write_parquet(folder / MEALS_FILE, merged.logs.named_meals)
    if merged.other_sensors:
        write_parquet(
            folder / OTHER_SENSORS_FILE, pd.concat(merged.other_sensors, ignore_index=True)
        )
    inputs = [
        InputFile(
            str(each.source),
            f"{each.file.format}, {each.file.units}",
            len(each.file.readings),
            files.sha256(each.source),
            stream="second sensor" if each.source in merged.set_aside else "glucose",
            **asdict(each.file.notes),
        )
        for each in found.glucose
    ]
    inputs += [
        InputFile(
            str(log.source),
            f"{log.format}, doses and meals",
            len(log.events),
            files.sha256(log.source),
            stream="doses and meals",
            **asdict(log.notes),
        )
        for log in merged.logs.files
    ]
    wearables = read_wearables(
        found, merged, patient.id, reading, folder, files, threads, most_device_bytes
    )
    return Ingested(
        folder,
        reading.timezone,
        utc=any(merged.utc_by_file.values()) or wearables.utc,
        dates_known=merged.dates_known,
        selection=wearables.inventory.selection,
        inventory=wearables.inventory,
        recordings=wearables.recordings,
        stored_series=wearables.series,
        inputs=inputs + wearables.inputs,
        unused=merged.unused + wearables.unused,
        dropped=merged.dropped,
        warnings=_each_once(merged.warnings + wearables.warnings, inputs + wearables.inputs),
    )


def _each_once(warnings: list[str], inputs: list[InputFile]) -> list[str]:
    """The same warning about many files, such as a watch's daily ones, becomes one sentence."""
    names = {entry.file for entry in inputs}
    files: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        where, _, text = warning.partition(": ")
        if where in names:
            files.setdefault(text, []).append(where)
        else:
            files[warning] = []

    def sentence(text: str, where: list[str]) -> str:
        if len(where) < 2:
            return ": ".join([*where, text])
        return f"{where[0]} (and likewise {len(where) - 1} more): {text}"

    return [sentence(text, where) for text, where in files.items()]
