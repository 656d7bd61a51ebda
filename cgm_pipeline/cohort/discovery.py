"""Which patients a data folder holds, and which files are theirs."""

import re
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source, list_sources

SIMULATED_MARK = "SIMULATED.txt"
_D1NAMO_ARCHIVE = re.compile(r"(?i)(diabetes|healthy)_subset.*")
# Folders that belong to one patient, and so are not patients themselves.
_PATIENT_PARTS = re.compile(r"sensor_data|food_pictures|\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d")

# The IDs in a glucose file ([""] if it names none), or None for any other file.
PatientsIn = Callable[[Source], list[str] | None]


def discover(
    data: Path, patients_in: PatientsIn, skip: frozenset[Path] = frozenset()
) -> list[Patient]:
    """One patient per sub-folder or zip; glucose files at the top are patients too."""
    if not data.exists():
        raise InputError(data, "there is no such folder", "Set data to the folder of your patients")
    try:
        sources = list_sources(data, data if data.is_dir() else data.parent, skip)
    except OSError as error:
        raise InputError(
            data, f"it cannot be read ({error.strerror})", "Check its permissions"
        ) from None
    files: dict[str, dict[str, Source]] = defaultdict(dict)
    loose = []
    # Unpacked files come first, and win over the same files in a zip beside them.
    for source in sorted(sources, key=lambda source: bool(source.member)):
        patient, inner = _place(source, data)
        if patient:
            files[patient].setdefault(inner, source)
        else:
            loose.append(source)
    groups = {patient: list(found.values()) for patient, found in files.items()}
    if data.is_dir():
        for folder in data.iterdir():
            empty = folder.is_dir() and not folder.name.startswith(".") and _is_empty(folder)
            if empty and not _D1NAMO_ARCHIVE.fullmatch(folder.name):
                groups.setdefault(folder.name, [])
    _add_loose(groups, loose, data, patients_in)
    if not groups:
        raise InputError(data, "it holds no patients", "Put each patient's files in a sub-folder")
    return [make_patient(patient, found) for patient, found in sorted(groups.items())]


def make_patient(patient: str, sources: list[Source], **fields: object) -> Patient:
    data = [source for source in sources if source.name != SIMULATED_MARK]
    label = "simulated" if len(data) < len(sources) else ""
    printable = patient.encode("utf-8", "replace").decode()
    return Patient(printable, sorted(data, key=lambda s: s.relative), label=label, **fields)  # type: ignore[arg-type]


def _is_empty(folder: Path) -> bool:
    try:
        return not any(folder.iterdir())
    except OSError:
        return False


def _place(source: Source, data: Path) -> tuple[str, str]:
    """The patient that a file's path names, if any, and its path within that patient."""
    *folders, name = source.relative.split("/")
    folders = [re.sub(r"(?i)\.zip$", "", folder) for folder in folders]
    if data.is_file() and len(folders) > 1:  # a zipped cohort
        folders = folders[2:] if len(folders) > 2 and folders[0] == folders[1] else folders[1:]
    trail = [data.name, *folders]
    archives = [i for i, folder in enumerate(trail) if _D1NAMO_ARCHIVE.fullmatch(folder)]
    prefix = ""
    if archives:
        # D1NAMO's two subsets both number their people from 001.
        prefix = "healthy-" if trail[archives[-1]].lower().startswith("healthy") else ""
        folders = trail[archives[-1] + 1 :]
    if not folders or _PATIENT_PARTS.fullmatch(folders[0]):
        return "", ""
    inner = f"{'/'.join(folders[1:])}/{name}" if archives else source.relative
    return prefix + folders[0], inner


def _add_loose(
    groups: dict[str, list[Source]], loose: list[Source], data: Path, patients_in: PatientsIn
) -> None:
    singles, others = [], []
    for source in loose:
        if source.name.lower().endswith(".zip") and not source.member:
            groups.setdefault(source.name[:-4], []).append(source)  # damaged: its status says so
        elif (
            ids := None if "/" in source.relative and data.is_dir() else patients_in(source)
        ) is None:
            others.append(source)
        elif len(ids) > 1:
            for patient in ids:
                groups.setdefault(patient, []).append(source)
        else:
            singles.append(source)
    if len(singles) <= 1 and not groups and loose and data.is_dir():
        groups[data.name] = singles + others  # the folder is itself one patient
        return
    # Nothing says that two loose exports are one person's, so they are never merged.
    for source in singles:
        stem = source.label.rpartition("/")[2].partition(".")[0]
        name, number = stem, 1
        while name in groups and "…" in stem:
            name = f"{stem}-{(number := number + 1)}"
        groups.setdefault(name, []).append(source)
