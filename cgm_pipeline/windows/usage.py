"""What became of each of a patient's files and streams."""

from collections import defaultdict
from dataclasses import dataclass

from cgm_pipeline.cohort.read import Ingested
from cgm_pipeline.cohort.selection import Selection
from cgm_pipeline.data.measures import measure_named
from cgm_pipeline.windows.plan import why_unusable

PURPOSES = {
    "glucose": "It is the glucose trace.",
    "second sensor": "It is compared with the chosen sensor.",
    "doses and meals": "They are shown, and feed the forecasts.",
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


def usage(data: Ingested, selection: Selection) -> list[Use]:
    """Streams that were used come first. Files that fared alike share a row."""
    uses = [
        Use([entry.file], entry.stream, True, PURPOSES.get(entry.stream, "It feeds the system."))
        for entry in data.inputs
        if entry.stream and (entry.stream in PURPOSES or selection.features)
    ]
    for name, stored in data.stored_series.items():
        if name in selection.measure_kinds:
            role = "a feature" if name in selection.names else "the quality column"
            uses.append(Use(stored.files, name, True, f"It is {role} of the system."))
        elif not _is_selected_column(selection, stored.kind, name):
            uses.append(Use(stored.files, name, False, _why_not(data, name, selection)))
    for each in data.unused:
        cause = each.cause[:1].upper() + each.cause[1:]
        uses.append(Use(each.files, each.stream, False, f"{cause}. {each.remedy}."))
    rows: dict[tuple[bool, str, str], list[str]] = defaultdict(list)
    for use in sorted(uses, key=lambda use: not use.used):
        rows[use.used, use.stream, use.note] += use.files
    return [Use(files, stream, used, note) for (used, stream, note), files in rows.items()]


def _is_selected_column(selection: Selection, kind: str, name: str) -> bool:
    """Whether the measure is in the system under its device's own name, as Empatica's HR is."""
    measures = map(measure_named, selection.columns(kind))
    return any(measure and measure.name == name for measure in measures)


def _why_not(data: Ingested, name: str, selection: Selection) -> str:
    if name not in data.inventory.measures:
        return f"It hides no slots. To use it, set noise_column to {name}."
    if why := why_unusable(data.inventory, name):
        return f"It is no feature, because {why}. Check the export and its clock."
    features = ", ".join([*selection.names, name])
    return f"It is no feature, but days.csv has it. To use it, set features to [{features}]."
