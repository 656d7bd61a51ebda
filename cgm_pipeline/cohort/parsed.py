"""A file is parsed once, though finding the patients and each patient's job may all need it."""

import json
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, replace
from io import BytesIO
from pathlib import Path

import pandas as pd

from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.patient import parse_settings
from cgm_pipeline.cohort.pieces import Pieces, parsed_file
from cgm_pipeline.cohort.stored_measures import load_measures, save_measures
from cgm_pipeline.data.notes import Notes
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.document import Document, Sheet
from cgm_pipeline.files.grid import headers, plain
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.contents import Contents, find_recording, recognise
from cgm_pipeline.formats.find_log import find_log, remember_log
from cgm_pipeline.formats.known import naming_of
from cgm_pipeline.formats.raw.log import Log
from cgm_pipeline.formats.raw.readings import GlucoseFile
from cgm_pipeline.formats.tables.timed import find_header
from cgm_pipeline.output import atomic

# Stands for the name in an export, which is never stored.
NAME_WITHHELD = "?"


class Files:
    """Opens patients' files.

    `stored` gives the tables that `store_table` has parsed. What had to be parsed to find the
    patients is left in the folder `parsed`, and is taken from there by whoever reads it next.
    """

    def __init__(
        self, stored: Mapping[Source, Path] | None = None, parsed: Path | None = None
    ) -> None:
        self._stored, self._parsed = stored or {}, parsed
        self._latest: dict[tuple[str, str, str], Contents] = {}
        self._tables: dict[tuple[str, str, str], Contents] = {}

    def whole(self, source: Source, reading: Reading) -> Contents:
        key = _key(source, reading)
        contents = self._tables.get(key) or self._latest.get(key) or recognise(source, reading)
        self._latest = {key: contents}
        many_measured = any(each.by_patient for each in contents.measured)
        if many_measured or (contents.parsed and len(contents.parsed.patients) > 1):
            self._tables[key] = contents
        return contents

    def patients_in(self, source: Source, reading: Reading) -> list[str] | None:
        """The IDs in a glucose file ([""] if it names none), or None for any other file."""
        try:
            contents = self.whole(source, reading)
        except InputError:
            # A glucose file with a fault is a patient, whose status will name the fault.
            return None if naming_of(source) or names.is_a_watchs(source.name) else [""]
        if contents.parsed is None:
            return None
        self._keep(contents)
        return contents.parsed.patients

    def ids_in(self, source: Source, reading: Reading) -> list[str] | None:
        """The IDs in a table of wearable data, doses or meals."""
        try:
            contents = self.whole(source, reading)
            ids = _ids_in(contents)
        except InputError:
            return None
        if ids is not None:
            if len(ids) > 1:
                self._tables[_key(source, reading)] = contents
            self._keep(contents)
        return ids

    def of(self, patient: str, source: Source, reading: Reading) -> Contents:
        """What `source` holds of one patient."""
        if _key(source, reading) not in self._tables and (path := self._store_of(source)):
            with closing(Pieces(path)) as pieces:
                if contents := _load(pieces, patient, source, reading):
                    return contents.of(patient)
        return self.whole(source, reading).of(patient, reading)

    def sha256(self, source: Source) -> str:
        if (path := self._store_of(source)) is None:
            return source.sha256()
        with closing(Pieces(path)) as pieces:
            return pieces.get("sha256")[0].decode()

    def _store_of(self, source: Source) -> Path | None:
        if source in self._stored:
            return self._stored[source]
        path = self._parsed and parsed_file(self._parsed, source)
        return path if path and path.exists() else None

    def _keep(self, contents: Contents) -> None:
        source = contents.document.source
        if self._parsed:
            with _writing(source, parsed_file(self._parsed, source)) as pieces:
                _save(pieces, _settings_key(contents.reading), contents)


def _ids_in(contents: Contents) -> list[str] | None:
    if contents.recording and contents.recording.of_patient:
        sheet, column = _id_column(contents)
        chunks = (chunk for chunk in sheet.chunks(Notes()) if column in chunk)
        return sorted({cell for chunk in chunks for cell in chunk[column].unique()})
    if measured := [each.by_patient for each in contents.measured if each.by_patient]:
        return sorted({patient for everyone in measured for patient in everyone()})
    if contents.measured:
        return None  # a watch's table goes by its name, so its rows can wait for its patient
    log = find_log(contents)
    return list(log.rows_by_patient) if log else None


def store_table(
    source: Source, readings: Iterable[Reading], path: Path, parsed: Path | None = None
) -> None:
    """Parse `source` for patients with these settings, into a file that is indexed by patient.

    A fault in the table is stored too, and is raised for each patient who reads it. The folder
    `parsed` may hold that file already.
    """
    distinct = {_settings_key(reading): parse_settings(reading) for reading in readings}
    if parsed and (kept := parsed_file(parsed, source)).exists():
        with closing(Pieces(kept)) as pieces:
            is_whole = all(pieces.get(f"about {settings}") for settings in distinct)
        if is_whole:
            with atomic(path) as partial:
                shutil.copyfile(kept, partial)
            return
    with _writing(source, path) as pieces:
        for settings, reading in distinct.items():
            try:
                _save(pieces, settings, recognise(source, reading))
            except InputError as error:
                pieces.add(f"fault {settings}", json.dumps(error.args).encode())


@contextmanager
def _writing(source: Source, path: Path) -> Iterator[Pieces]:
    try:
        with atomic(path) as partial, closing(Pieces(partial, create=True)) as pieces:
            with suppress(InputError):  # reading it will say the same
                pieces.add("sha256", source.sha256().encode())
            yield pieces
    except sqlite3.OperationalError as error:
        raise OSError(None, str(error), str(path)) from None  # such as a full disk


class _OwnRows(Sheet):
    """A wearable's table, cut down to one patient's rows."""

    def __init__(self, document: Document, head: bytes, pieces: list[bytes]) -> None:
        super().__init__(document)
        self.head, self._pieces = _frame(head), pieces

    def chunks(self, notes: Notes) -> Iterator[pd.DataFrame]:
        return map(_frame, self._pieces)


def _key(source: Source, reading: Reading) -> tuple[str, str, str]:
    return source.path, source.member, _settings_key(reading)


def _settings_key(reading: Reading) -> str:
    return parse_settings(reading).model_dump_json()


def _frame(piece: bytes) -> pd.DataFrame:
    return pd.read_parquet(BytesIO(piece))


def _save(pieces: Pieces, settings: str, contents: Contents) -> None:
    """One person's long recording leaves nothing, and is read in batches as usual."""
    if contents.recording and not contents.recording.of_patient:
        return
    about = {
        "format": contents.format,
        "person": NAME_WITHHELD * bool(contents.person),
        "unused": contents.unused and contents.unused.args,
        "unused_streams": [error.args for error in contents.unused_streams],
    }
    pieces.add(f"about {settings}", json.dumps(about).encode())
    _save_log(pieces, settings, contents)
    save_measures(pieces, settings, contents)
    if file := contents.parsed:
        _save_glucose(pieces, settings, file)
        pieces.add(f"sensors {settings}", json.dumps(list(contents.other_parsed)).encode())
        for name, other in contents.other_parsed.items():
            _save_glucose(pieces, f"{name} {settings}", other)
    if contents.recording:
        sheet, id_column = _id_column(contents)
        pieces.add(f"head {settings}", sheet.head.head(300).to_parquet())
        for chunk in sheet.chunks(Notes()):
            for patient, rows in chunk.groupby(id_column) if id_column in chunk else []:
                pieces.add(f"cells {settings}", rows.to_parquet(), patient)


def _save_glucose(pieces: Pieces, name: str, file: GlucoseFile) -> None:
    facts = asdict(replace(file, readings=pd.DataFrame())) | {"readings": None}
    pieces.add(f"facts {name}", json.dumps(facts).encode())
    if len(file.patients) == 1:
        pieces.add(f"glucose {name}", file.readings.to_parquet())
        return
    for patient, rows in file.rows_by_patient.items():
        pieces.add(f"glucose {name}", file.readings.iloc[rows].to_parquet(index=False), patient)
    # For a patient whom the table lacks, a row of each is enough to say whom it has.
    pieces.add(f"glucose {name}", file.readings.drop_duplicates("patient").to_parquet(index=False))


def _load_glucose(pieces: Pieces, name: str, patient: str) -> GlucoseFile:
    facts = json.loads(pieces.get(f"facts {name}")[0])
    rows = pieces.get(f"glucose {name}", patient) or pieces.get(f"glucose {name}")
    return GlucoseFile(**facts | {"readings": _frame(rows[0]), "notes": Notes(**facts["notes"])})


def _save_log(pieces: Pieces, settings: str, contents: Contents) -> None:
    """A log that is faulty or has no entry leaves nothing and is read as usual."""
    try:
        log = find_log(contents)
    except InputError:
        return
    if log is None:
        pieces.add(f"log {settings}", b"null")
    elif any(len(part) for part in log.parts):
        pieces.add(f"log {settings}", json.dumps(asdict(replace(log, parts=[]))).encode())
        if len(log.rows_by_patient) == 1:
            pieces.add(f"entries {settings}", log.entries.to_parquet())
            return
        for patient, rows in log.rows_by_patient.items():
            pieces.add(f"entries {settings}", log.entries.iloc[rows].to_parquet(), patient)
        pieces.add(f"entries {settings}", log.entries.drop_duplicates("patient").to_parquet())


def _load_log(pieces: Pieces, settings: str, patient: str, document: Document) -> None:
    stored = pieces.get(f"log {settings}")
    if not stored:
        return
    facts, log = json.loads(stored[0]), None
    if facts:
        rows = pieces.get(f"entries {settings}", patient) or pieces.get(f"entries {settings}")
        log = Log(**facts | {"parts": [_frame(rows[0])]})
    remember_log(document, log)


def _id_column(contents: Contents) -> tuple[Sheet, int]:
    assert contents.recording
    mapping = contents.reading.wearables[int(contents.recording.kind.removeprefix("table")) - 1]
    assert mapping.patient
    required = [mapping.patient, *mapping.time, *mapping.features]
    found = ((sheet, find_header(sheet.head, required)) for sheet in contents.document.sheets)
    sheet, row = next((sheet, row) for sheet, row in found if row is not None)
    return sheet, headers(sheet.head.loc[row]).index(plain(mapping.patient))


def _load(pieces: Pieces, patient: str, source: Source, reading: Reading) -> Contents | None:
    settings, document = _settings_key(reading), Document(source)
    if fault := pieces.get(f"fault {settings}"):
        raise InputError(*json.loads(fault[0]))
    if not (stored := pieces.get(f"about {settings}")):
        return None
    about = json.loads(stored[0])
    contents = Contents(
        document,
        reading,
        about["format"],
        person=about["person"],
        unused=about["unused"] and UnrecognisedError(*about["unused"]),
        unused_streams=[InputError(*parts) for parts in about["unused_streams"]],
        measured=load_measures(pieces, settings, patient, source),
    )
    if sensors := pieces.get(f"sensors {settings}"):
        file, columns = _load_glucose(pieces, settings, patient), json.loads(sensors[0])
        others = {name: _load_glucose(pieces, f"{name} {settings}", patient) for name in columns}
        contents = replace(contents, parsed=file, other_parsed=others)
    if head := pieces.get(f"head {settings}"):
        document.sheets = [_OwnRows(document, head[0], pieces.get(f"cells {settings}", patient))]
        recording = find_recording(document, reading)
        assert recording
        contents = replace(contents, recording=recording)
    _load_log(pieces, settings, patient, document)
    return contents
