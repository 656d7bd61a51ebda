"""Sort a patient's files by content."""

from dataclasses import dataclass, field

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source
from cgm_pipeline.readers.glucose.clean import GlucoseFile
from cgm_pipeline.readers.options import Reading
from cgm_pipeline.readers.recognise import recognise
from cgm_pipeline.readers.wearables import zephyr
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
        if is_blank_extra(source):
            continue
        try:
            contents = recognise(source, reading).of(patient.id)
        except InputError as error:
            if not is_zephyr:
                raise
            found.wearable_faults.append(error)
            continue
        if contents.recording:
            found.recordings.append(contents.recording)
        if contents.glucose:
            found.glucose.append((source, contents.glucose))
        if contents.unused:
            (found.wearable_faults if is_zephyr else found.ignored).append(contents.unused)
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
