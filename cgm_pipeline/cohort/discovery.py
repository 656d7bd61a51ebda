"""Which patients a data folder holds, and which files are theirs.

Names say where to look, and content decides. An ordinary cohort is found without reading a file.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import islice
from pathlib import Path

from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source, list_sources

SIMULATED_MARK = "SIMULATED.txt"
_D1NAMO_ARCHIVE = re.compile(r"(?i)(diabetes|healthy)_subset.*")
_ZEPHYR_PARTS = re.compile(r"sensor_data|food_pictures|\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d")
_GLUCOSE_FOLDER = re.compile(r"(?i)(?:cgm|glucose)(?:[ _-]?data)?")
_GLOOKO_PIECE = re.compile(r"cgm_data_\d+\.csv")  # a long export comes in several

# The IDs in a glucose file ([""] if it names none), or None for any other file.
PatientsIn = Callable[[Source], list[str] | None]


@dataclass
class _Folder:
    """A folder, or a zip."""

    name: str
    files: list[Source] = field(default_factory=list)
    folders: dict[str, "_Folder"] = field(default_factory=dict)

    def add(self, trail: list[str], source: Source) -> None:
        folder = self
        for name in trail:
            folder = folder.folders.setdefault(name, _Folder(name))
        folder.files.append(source)

    def sources(self) -> Iterator[Source]:
        yield from self.files
        for folder in self.folders.values():
            yield from folder.sources()

    def numbered(self) -> Iterator[tuple[str, Source]]:
        """The files with a person's number in their path, each with the outermost."""
        yield from ((n, source) for source in self.files if (n := names.any_number(source.name)))
        for folder in self.folders.values():
            if number := names.any_number(folder.name):
                yield from ((number, source) for source in folder.sources())
            else:
                yield from folder.numbered()


def discover(
    data: Path,
    patients_in: PatientsIn,
    skip: frozenset[Path] = frozenset(),
    ids_in: PatientsIn = lambda source: None,
) -> list[Patient]:
    """One patient per sub-folder or zip, seen through any folders that only wrap them.

    Glucose files beside those folders are patients too. Any other table there goes to the
    patients whose IDs `ids_in` finds in it.
    """
    if not data.exists():
        raise InputError(data, "there is no such folder", "Set data to the folder of your patients")
    try:
        top, groups = _tree(data, list_sources(data, data if data.is_dir() else data.parent, skip))
    except OSError as error:
        raise InputError(
            data, f"it cannot be read ({error.strerror})", "Check its permissions"
        ) from None
    finder = _Finder(cache(patients_in), ids_in)
    if not groups and finder.is_one_export(top, data):
        groups = {top.name: list(top.sources())}
    else:
        for patient, sources in finder.patients(top, alone=not groups).items():
            groups.setdefault(patient, []).extend(sources)
    if not groups:
        raise InputError(data, "it holds no patients", "Put each patient's files in a sub-folder")
    return [make_patient(patient, found) for patient, found in sorted(groups.items())]


def several_patients(path: Path, patients_in: PatientsIn) -> list[str]:
    """The patients in a folder or file that was given as one patient's, if it is not."""
    top, d1namo = _tree(path, list_sources(path, path if path.is_dir() else path.parent))
    finder = _Finder(cache(patients_in), lambda source: None)
    if d1namo:
        found = list(d1namo)
    elif finder.holds_several(top, alone=True):
        found = list(finder.patients(top, alone=True))
    elif not names.is_one_persons(top.name):
        found = list(filter(names.is_one_persons, top.folders))  # wearables without glucose
    else:
        found = []
    return sorted(found) if len(found) > 1 else []


def make_patient(patient: str, sources: list[Source], **fields: object) -> Patient:
    data = [source for source in sources if source.name != SIMULATED_MARK]
    label = "simulated" if len(data) < len(sources) else ""
    printable = patient.encode("utf-8", "replace").decode()
    return Patient(printable, sorted(data, key=lambda s: s.relative), label=label, **fields)  # type: ignore[arg-type]


def _tree(data: Path, sources: list[Source]) -> tuple[_Folder, dict[str, list[Source]]]:
    """The folders of `data`, and apart from them the patients of D1NAMO's archives."""
    top = _Folder(data.name if data.is_dir() else _unzipped(data.name))
    d1namo: dict[str, dict[str, Source]] = defaultdict(dict)
    # Unpacked files come first, and win over the same files in a zip beside them.
    for source in sorted(sources, key=lambda source: bool(source.member)):
        *trail, name = source.relative.split("/")
        trail = [_unzipped(folder) for folder in (trail if data.is_dir() else trail[1:])]
        path = [top.name, *trail]
        archives = [i for i, folder in enumerate(path) if _D1NAMO_ARCHIVE.fullmatch(folder)]
        inside = path[archives[-1] + 1 :] if archives else trail
        if archives and inside and not _ZEPHYR_PARTS.fullmatch(inside[0]):
            # D1NAMO's two subsets both number their people from 001.
            prefix = "healthy-" if path[archives[-1]].lower().startswith("healthy") else ""
            d1namo[prefix + inside[0]].setdefault("/".join([*inside[1:], name]), source)
        else:
            top.add(inside, source)
    if data.is_dir():
        for folder in filter(_is_empty_folder, data.iterdir()):
            if not _D1NAMO_ARCHIVE.fullmatch(folder.name):
                top.folders.setdefault(folder.name, _Folder(folder.name))
    elif not top.files and list(top.folders) == [top.name] and top.folders[top.name].folders:
        top = top.folders[top.name]  # zipping a folder repeats its name
    return top, {patient: list(files.values()) for patient, files in d1namo.items()}


def _unzipped(name: str) -> str:
    return re.sub(r"(?i)\.zip$", "", name)


def _is_empty_folder(path: Path) -> bool:
    try:
        return path.is_dir() and not path.name.startswith(".") and not any(path.iterdir())
    except OSError:
        return False


def _is_damaged_zip(source: Source) -> bool:
    return source.name.lower().endswith(".zip") and not source.member


@dataclass(frozen=True)
class _Finder:
    patients_in: PatientsIn
    ids_in: PatientsIn

    def is_one_export(self, top: _Folder, data: Path) -> bool:
        """Whether `data` is itself one patient's folder or zip."""
        folders = list(top.folders.values())
        if not any(top.sources()) or any(map(_is_damaged_zip, top.files)):
            return False
        is_zip = not data.is_dir()
        if is_zip and top.files:
            # A zip with glucose at its top is an export, in whatever language it names its folders.
            if not top.files[0].member or any(map(names.is_one_persons, top.folders)):
                return False
        elif not all(map(names.is_part, top.folders)):
            return False
        loose = [source for source in top.files if self.patients_in(source) is not None]
        if any(len(self.patients_in(source) or []) > 1 for source in loose):
            return False
        if self._labels_several(top, alone=True):
            return False
        if all(_ZEPHYR_PARTS.fullmatch(folder.name) for folder in folders) and len(loose) <= 1:
            return True
        with_glucose = [folder for folder in folders if self._has_glucose(folder.sources())]
        if loose:
            in_pieces = all(_GLOOKO_PIECE.fullmatch(source.name) for source in loose)
            return not with_glucose and (len(loose) == 1 or in_pieces or is_zip)
        if len(with_glucose) != 1 or len(folders) == 1:
            return False
        only = with_glucose[0]
        return bool(_GLUCOSE_FOLDER.fullmatch(only.name)) and not self.holds_several(only, True)

    def patients(self, cohort: _Folder, alone: bool) -> dict[str, list[Source]]:
        """`alone` says that nothing but wrappers lies between the data folder and this one."""
        found: dict[str, list[Source]] = {}
        inner: list[tuple[str, str, list[Source]]] = []
        folders = [f for f in cohort.folders.values() if not _ZEPHYR_PARTS.fullmatch(f.name)]
        alone = alone and sum(any(folder.sources()) for folder in folders) == 1
        for folder in folders:
            if self.holds_several(folder, alone):
                inner += [(folder.name, *pair) for pair in self.patients(folder, alone).items()]
            else:
                found[folder.name] = list(folder.sources())
        self._add_loose(found, cohort.files)
        # Two arms of a study may both number their people from 1.
        uses = Counter([*found, *(patient for _, patient, _ in inner)])
        for wrapper, patient, sources in inner:
            found[patient if uses[patient] == 1 else f"{wrapper}-{patient}"] = sources
        if inner:
            self._share_out(found, [folder for folder in folders if folder.name in found])
        for source in cohort.files:
            if self.patients_in(source) is None:
                for patient in found.keys() & set(self.ids_in(source) or []):
                    found[patient].append(source)
        return found

    def _share_out(self, found: dict[str, list[Source]], folders: list[_Folder]) -> None:
        """In a study that is filed by kind of data, give the other kinds to their numbers."""
        numbers = {patient: names.any_number(patient) for patient in found}
        uses = Counter(numbers.values())
        owners = {n: patient for patient, n in numbers.items() if n and uses[n] == 1}
        for folder in folders:
            if not names.is_part(folder.name):
                continue
            owned = [(owners[n], source) for n, source in folder.numbered() if n in owners]
            if owned and not self._has_glucose(folder.sources()):
                del found[folder.name]
                for patient, source in owned:
                    found[patient].append(source)

    def holds_several(self, folder: _Folder, alone: bool) -> bool:
        if self._labels_several(folder, alone):
            return True
        if names.is_one_persons(folder.name):
            return False
        if alone or names.is_part(folder.name):
            tables = (self.patients_in(source) or [] for source in folder.files)
            if any(len(ids) > 1 and folder.name not in ids for ids in tables):
                return True
        others = [each for each in folder.folders.values() if not names.is_part(each.name)]
        if alone and self._have_glucose([each.sources() for each in others], 2):
            return True
        inner = folder.folders.values()
        return any(self.holds_several(each, alone and len(inner) == 1) for each in inner)

    def _labels_several(self, folder: _Folder, alone: bool) -> bool:
        """Whether the folder has glucose under several people's numbers or, in a study, names."""
        kinds: list[tuple[Callable[[str], str | None], int]] = [(names.person_number, 2)]
        if not names.is_one_persons(folder.name):
            kinds += [(names.code_number, 2), (names.short_code, 3)]
        if alone and names.is_study(folder.name):
            kinds.append((lambda name: names.own_words(name) or None, 2))
        for number_in, least in kinds:
            labelled: dict[str | None, list[Source]] = defaultdict(list)
            for source in folder.files:
                labelled[number_in(source.name)].append(source)
            for inner in folder.folders.values():
                labelled[number_in(inner.name)] += inner.sources()
            numbers = [number for number in labelled if number is not None]
            are_years = len(numbers) <= 5 and all(map(names.is_year, numbers))
            if not are_years and self._have_glucose([labelled[n] for n in numbers], least):
                return True
        return False

    def _has_glucose(self, sources: Iterable[Source]) -> bool:
        return any(self.patients_in(source) is not None for source in sources)

    def _have_glucose(self, groups: list[Iterable[Source]], least: int) -> bool:
        with_glucose = islice(filter(self._has_glucose, groups), least)
        return len(groups) >= least and len(list(with_glucose)) == least

    def _add_loose(self, found: dict[str, list[Source]], loose: list[Source]) -> None:
        singles = []
        for source in loose:
            if _is_damaged_zip(source):
                found.setdefault(source.name[:-4], []).append(source)  # its status says so
                continue
            ids = self.patients_in(source) or []
            if len(ids) == 1:
                singles.append(source)
            else:
                for patient in ids:
                    found.setdefault(patient, []).append(source)
        # Nothing says that two loose exports are one person's, so they are never merged.
        for source in singles:
            stem = source.label.rpartition("/")[2].partition(".")[0]
            name, number = stem, 1
            while name in found and "…" in stem:
                number += 1
                name = f"{stem}-{number}"
            found.setdefault(name, []).append(source)
