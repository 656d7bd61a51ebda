"""What became of each of a patient's files and streams."""

from collections import defaultdict
from dataclasses import dataclass

from cgm_pipeline.data.patient import GLUCOSE, LOGS, SECOND_SENSOR, PatientData
from cgm_pipeline.data.selection import Selection
from cgm_pipeline.data.stream import Series
from cgm_pipeline.windows.choice import copied_from, listed, why_unusable

PURPOSES = {
    GLUCOSE: "It is the glucose trace.",
    SECOND_SENSOR: "It is compared with the chosen sensor.",
    LOGS: "They are shown, and feed the forecasts.",
}


@dataclass(frozen=True)
class Use:
    files: list[str]
    stream: str  # empty for a whole file
    used: bool
    note: str  # what for; or why not, and the setting that would use it

    @property
    def named(self) -> str:
        more = f" and {len(self.files) - 1} more" if self.files[1:] else ""
        return self.files[0] + more


def usage(data: PatientData, selection: Selection) -> list[Use]:
    """Streams that were used come first. Files that fared alike share a row."""
    uses = [
        Use([entry.file], entry.stream, True, PURPOSES.get(entry.stream, "It feeds the system."))
        for entry in data.inputs
        if entry.stream and (entry.stream in PURPOSES or selection.features)
    ]
    for name, series in data.series.items():
        if name in selection.measure_kinds:
            role = "a feature" if name in selection.names else "the quality column"
            uses.append(Use(list(series.files), name, True, f"It is {role} of the system."))
        elif not _is_selected_column(data, selection, series):
            uses.append(Use(list(series.files), name, False, _why_not(data, name, selection)))
    for each in data.notes.with_effect("unused"):
        cause = each.cause[:1].upper() + each.cause[1:]
        uses.append(Use(list(each.files), each.stream, False, f"{cause}. {each.remedy}."))
    rows: dict[tuple[bool, str, str], list[str]] = defaultdict(list)
    for use in sorted(uses, key=lambda use: not use.used):
        rows[use.used, use.stream, use.note] += use.files
    return [Use(files, stream, used, note) for (used, stream, note), files in rows.items()]


def _is_selected_column(data: PatientData, selection: Selection, series: Series) -> bool:
    """Say whether the measure is in the system under its device's own name for it."""
    return any(
        stream.measures.get(column) == series.name
        for stream in data.streams
        for column in selection.columns(series.kind)
        if stream.kind == series.kind
    )


def _why_not(data: PatientData, name: str, selection: Selection) -> str:
    if name not in data.inventory.measures:
        return f"It hides no slots. To use it, set noise_column to {name}."
    if why := why_unusable(data.inventory, name):
        return f"It is no feature, because {why}. Check the export and its clock."
    if doubt := data.inventory.measures[name].doubt:
        return f"It is no feature, because the {name.replace('_', ' ')} {doubt}. days.csv has it."
    if sources := copied_from(data.inventory, name, selection.names):
        return f"It is no feature, because it follows from {listed(sources)}. days.csv has it."
    features = ", ".join([*selection.names, name])
    return f"It is no feature, but days.csv has it. To use it, set features to [{features}]."
