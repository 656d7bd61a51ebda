"""Sort a patient's files by content."""

from dataclasses import dataclass, field

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.errors import InputError, UnrecognisedError
from cgm_pipeline.files.grid import read_head
from cgm_pipeline.files.sources import Source
from cgm_pipeline.readers.glucose import nightscout
from cgm_pipeline.readers.glucose.read import GlucoseFile, read_file
from cgm_pipeline.readers.options import Reading
from cgm_pipeline.readers.wearables import empatica, mapped, zephyr
from cgm_pipeline.readers.wearables.selection import Selection, select
from cgm_pipeline.readers.wearables.stream import Recording


class NoGlucoseError(InputError):
    """Nothing is wrong with the files, but none of them holds CGM readings."""


@dataclass
class Survey:
    glucose: list[tuple[Source, GlucoseFile]] = field(default_factory=list)
    recordings: list[Recording] = field(default_factory=list)
    ignored: list[InputError] = field(default_factory=list)
    wearable_faults: list[InputError] = field(default_factory=list)

    def select(self, reading: Reading, patient: str) -> Selection:
        if self.wearable_faults:
            raise self.wearable_faults[0]
        return select(self.recordings, reading, patient)

    def why_ignored(self) -> list[str]:
        return [f"{error.where}: {error.cause}" for error in self.ignored]

    def require_glucose(self, patient: str) -> None:
        if not self.glucose:
            reasons = "; ".join(self.why_ignored()[:4])
            cause = "no glucose file (such as glucose.csv) is among its files"
            cause += f" ({reasons})" * bool(reasons)
            raise NoGlucoseError(patient, cause, "Add the CGM export to the patient's folder")


def find_recording(source: Source, reading: Reading, patient: str = "") -> Recording | None:
    if nightscout.is_json(source):
        return None
    head = read_head(source)
    found = (
        mapped.find(source, head, reading, patient)
        or zephyr.find(source, head, reading)
        or empatica.find(source, head, reading)
    )
    if not found and zephyr.is_named_as_zephyr(source):
        cause = "it is named like a Zephyr file but lacks Time or that stream's columns"
        raise InputError(source, cause, "Export the recording again, or remove the file")
    return found


def survey(patient: Patient, reading: Reading) -> Survey:
    """Read the glucose files, and the headers of the rest."""
    found = Survey()
    for source in patient.sources:
        is_zephyr = zephyr.is_named_as_zephyr(source)
        if (
            is_zephyr
            and reading.recordings
            and zephyr.recording_name(source) not in reading.recordings
        ):
            continue
        recording = None
        try:
            recording = (
                None if is_blank_extra(source) else find_recording(source, reading, patient.id)
            )
            if recording:
                found.recordings.append(recording)
            # A mapped table may carry the glucose as well.
            if not recording or recording.kind.startswith("table"):
                file = read_file(source, reading, patient.id)
                if file.named or not recording:
                    found.glucose.append((source, file))
        except InputError as error:
            if is_zephyr:
                found.wearable_faults.append(error)
            elif isinstance(error, UnrecognisedError) or is_blank_extra(source):
                found.ignored += [] if recording else [error]
            else:
                raise
    named = [pair for pair in found.glucose if pair[1].named]
    if named or len(found.glucose) > 1:
        cause, remedy = "no column is named as glucose", "Set glucose_column if it is one"
        found.ignored += [
            InputError(s, cause, remedy) for s, file in found.glucose if not file.named
        ]
        found.glucose = named
    return found


def is_blank_extra(source: Source) -> bool:
    """Empatica writes these two even when it has nothing to put in them."""
    return source.name.lower() in ("tags.csv", "ibi.csv") and not source.head().strip()
