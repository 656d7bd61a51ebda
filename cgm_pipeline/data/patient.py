"""One patient's clean data, on one clock."""

import json
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter

from cgm_pipeline.data.clock import Clock
from cgm_pipeline.data.notes import Note, Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.data.selection import Inventory, Selection
from cgm_pipeline.data.storage import load_stream, save_stream
from cgm_pipeline.data.stream import Series, Stream, by_kind, tables_of
from cgm_pipeline.data.timeline import timeline

FACTS_FILE = "patient.json"
GLUCOSE, SECOND_SENSOR, LOGS = "glucose", "second sensor", "doses and meals"  # what a file gave
SLEEP, WORKOUTS = "sleep", "workouts"
NUTRIENTS = ("protein_g", "fat_g", "fibre_g", "energy_kcal")
SLEEP_MINUTES = ("asleep_min", "light_min", "deep_min", "rem_min", "awake_min")
# The columns of each table, after `time` (µs, rising).
TABLES = {
    "readings": {"glucose_mgdl": "float64", "censored": "bool", "interpolated": "bool"},
    "other_sensors": {"sensor": "str", "glucose_mgdl": "float64", "censored": "bool"},
    "entries": {"kind": "str", "amount": "float64"},
    # A row for each food or meal that has a name or a nutrient. Its carbohydrates are an entry.
    "named_meals": {"meal": "str"} | dict.fromkeys(NUTRIENTS, "float64"),
    # These two begin at `time`. A main sleep is the longest of its day, and the rest are naps.
    "sleep": {"end": "int64", "is_main": "bool"} | dict.fromkeys(SLEEP_MINUTES, "float64"),
    "workouts": {"end": "int64", "kind": "str"},
}


@cache
def _empty(table: str) -> pd.DataFrame:
    types = {"time": "int64"} | TABLES[table]
    return pd.DataFrame({name: pd.Series(dtype=kind) for name, kind in types.items()})


def empty(table: str) -> pd.DataFrame:
    """Return one of TABLES without any rows."""
    return _empty(table).copy()


@dataclass(frozen=True)
class InputFile:
    """The record of a file that was read."""

    file: str
    format: str
    rows: int
    sha256: str
    dropped: dict[str, int] = field(default_factory=dict)
    stream: str = ""  # what was taken from it, other than measures


@dataclass(frozen=True, eq=False)
class PatientData:
    """One patient's glucose, doses, meals and wearables, as `read_patient` returns them.

    Attributes
    ----------
    glucose : DataFrame
        The readings, as `read_glucose` gives them.
    events : DataFrame
        The doses and meals, as `read_events` gives them.
    notes : list of Note
        What was dropped, doubted or not used. Each has a `code`, and `str` gives its sentence.
    """

    id: str
    clock: Clock = field(default_factory=Clock)
    label: str = ""  # "simulated", for instance; it is shown wherever the data is
    readings: pd.DataFrame = field(default_factory=lambda: empty("readings"))
    other_sensors: pd.DataFrame = field(default_factory=lambda: empty("other_sensors"))
    entries: pd.DataFrame = field(default_factory=lambda: empty("entries"))
    named_meals: pd.DataFrame = field(default_factory=lambda: empty("named_meals"))
    sleep: pd.DataFrame = field(default_factory=lambda: empty("sleep"))
    workouts: pd.DataFrame = field(default_factory=lambda: empty("workouts"))
    series: dict[str, Series] = field(default_factory=dict)  # every measure, by its name
    streams: list[Stream] = field(default_factory=list)  # the columns that `inventory` asks for
    inventory: Inventory = field(default_factory=Inventory)
    inputs: list[InputFile] = field(default_factory=list)
    notes: Notes = field(default_factory=Notes)
    # These two are not saved. They let a notebook choose other features without reading again.
    reading: Reading | None = None
    wearables: list[Stream] = field(default_factory=list)  # all that were found, read on demand

    @property
    def glucose(self) -> pd.DataFrame:
        return published_glucose(self.readings, self.clock, dropped=self.dropped)

    @property
    def events(self) -> pd.DataFrame:
        return published_events(self.entries, self.clock)

    def timeline(self, minutes: float = 5) -> pd.DataFrame:
        """Put all of the patient's data in one table, in real units.

        Parameters
        ----------
        minutes : float
            The length of each row, which starts at its `time`.

        Returns
        -------
        DataFrame
            `time`, `glucose_mgdl`, each measure by its name, `carbs_g`, `bolus_units`,
            `long_acting_units` and `basal_units`. Amounts such as steps are sums, and the rest are
            means. With recorded sleep, `asleep` is the share of the row that was slept. What was
            not recorded is NaN.
        """
        table = timeline(
            self.readings, self.series, self.streams, self.entries, self.clock, minutes, self.sleep
        )
        return published(table, self.clock)

    @property
    def measures(self) -> dict[str, pd.DataFrame]:
        return tables_of(self.series)

    @property
    def dropped(self) -> dict[str, int]:
        """The number of glucose readings that were dropped, by reason."""
        return Notes(note for note in self.notes if note.stream == GLUCOSE).dropped

    @property
    def where(self) -> str:
        """What a message calls this patient's files."""
        names = list(dict.fromkeys(entry.file.rpartition("/")[2] for entry in self.inputs))
        more = f" and {len(names) - 3} more" if names[3:] else ""
        return ", ".join(names[:3]) + more if names else self.id

    def stream(self, kind: str) -> Stream:
        """Return all the kept recordings of one kind as one stream."""
        return by_kind([each for each in self.streams if each.kind == kind])[0]

    def spans(self, selection: Selection) -> list[list[int]]:
        """List the stretches, as [first, last], in which each selected stream was recording."""
        spans = [span for each in self.streams if each.coverage for span in each.coverage.spans]
        return spans + [
            span for name in selection.measure_kinds for span in self.series[name].spans
        ]

    def __repr__(self) -> str:
        parts = [f"{len(self.readings):,} readings", f"{len(self.entries):,} doses and meals"]
        return f"<PatientData {self.id}: {', '.join([*parts, *self.series])}>"


def published(table: pd.DataFrame, clock: Clock, **attrs: Any) -> pd.DataFrame:
    """Give a table as users get it, with datetimes and with the name of their clock."""
    table = table.assign(time=clock.datetimes(table["time"].to_numpy()))
    table.attrs = {**attrs, "clock": clock.name}
    return table


def published_events(entries: pd.DataFrame, clock: Clock, **attrs: Any) -> pd.DataFrame:
    """Where a record of basal rates ends, the amount is 0, so that rates still add up to units."""
    if (ends := entries["amount"].isna()).any():
        entries = entries.fillna({"amount": 0.0}).assign(record_ends=ends)
    return published(entries, clock, **attrs)


def published_glucose(readings: pd.DataFrame, clock: Clock, **attrs: Any) -> pd.DataFrame:
    if not readings["interpolated"].any():
        readings = readings.drop(columns="interpolated")
    return published(readings, clock, **attrs, **({} if clock.dated else {"dates_known": False}))


@cache
def _facts() -> TypeAdapter:
    return TypeAdapter(tuple[str, Clock, str, Inventory, list[InputFile], list[Note]])


def save_patient(patient: PatientData, folder: Path) -> None:
    """Write the patient into a folder that nobody reads until it is whole."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in (name for name in TABLES if len(getattr(patient, name))):
        getattr(patient, name).to_parquet(folder / f"{name}.parquet", index=False)
    files: dict[str, list[str]] = {"streams": [], "series": []}
    for group, streams in (("streams", patient.streams), ("series", patient.series.values())):
        for number, stream in enumerate(streams):
            path = stream.stored
            if not (path and path.is_relative_to(folder)):
                save_stream(stream, path := folder / group / f"{number}.parquet")
            files[group].append(path.relative_to(folder).as_posix())
    facts = patient.id, patient.clock, patient.label, patient.inventory, patient.inputs
    content = files | {"facts": _facts().dump_python((*facts, patient.notes), mode="json")}
    (folder / FACTS_FILE).write_text(json.dumps(content), encoding="utf-8")


def load_patient(folder: Path) -> PatientData:
    """Open a saved patient. A wearable's samples are read only when they are asked for."""
    content = json.loads((folder / FACTS_FILE).read_text(encoding="utf-8"))
    name, clock, label, inventory, inputs, notes = _facts().validate_python(content["facts"])
    paths = {table: folder / f"{table}.parquet" for table in TABLES}
    series = [load_stream(folder / file, kind=Series) for file in content["series"]]
    patient = PatientData(
        name,
        clock,
        label,
        series={each.name: each for each in series},
        streams=[load_stream(folder / file) for file in content["streams"]],
        inventory=inventory,
        inputs=inputs,
        notes=Notes(notes),
    )
    return replace(patient, **{t: pd.read_parquet(p) for t, p in paths.items() if p.exists()})
