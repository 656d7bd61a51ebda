"""Which patients a data folder holds, and which files are theirs.

Names say where to look, and content decides. An ordinary cohort is found without reading a file.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from pathlib import Path

from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.parsed import ParsedFiles
from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.cohort.roster import Owners, PatientsIn, Roster
from cgm_pipeline.cohort.tree import Folder, in_d1namo_archive, read_tree
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.privacy import public_folders
from cgm_pipeline.files.sources import Source, list_sources
from cgm_pipeline.formats.folders import EXPORT_PIECE, RECORDING_PARTS

SIMULATED_MARK = "SIMULATED.txt"


def discover(
    data: Path,
    patients_in: PatientsIn,
    ids_in: PatientsIn = lambda source: None,
) -> list[Patient]:
    """Find one patient per sub-folder or zip, seen through any folders that only wrap them.

    Glucose files beside those folders are patients too. Any other file goes to the patients whose
    IDs `ids_in` finds in it, or else to the patient whose ID is in its name.
    """
    if not data.exists():
        raise InputError(data, "there is no such folder", "Set data to the folder of your patients")
    try:
        top, groups = read_tree(data, list_sources(data, data if data.is_dir() else data.parent))
    except OSError as error:
        raise InputError(
            data, f"it cannot be read ({error.strerror})", "Check its permissions"
        ) from None
    finder = _Finder(cache(patients_in), cache(ids_in))
    if not groups and finder.is_one_export(top, data):
        groups = {top.name: list(top.sources())}
    else:
        for patient, sources in finder.patients(top, alone=not groups).people.items():
            groups.setdefault(patient, []).extend(sources)
    if not groups:
        raise InputError(data, "it holds no patients", "Put each patient's files in a sub-folder")
    return [make_patient(patient, found) for patient, found in sorted(groups.items())]


def unplaced(data: Path, patients: list[Patient]) -> list[str]:
    """List the files that are nobody's. D1NAMO's archives may lie beside unpacked copies."""
    placed = {(source.path, source.member) for patient in patients for source in patient.sources}
    return [
        str(source)
        for source in list_sources(data, data if data.is_dir() else data.parent)
        if (source.path, source.member) not in placed
        and source.name != SIMULATED_MARK
        and not in_d1namo_archive(source)
    ]


def several_patients(path: Path, patients_in: PatientsIn) -> list[str]:
    """List the patients in a folder or file, if there are several."""
    top, d1namo = read_tree(path, list_sources(path, path if path.is_dir() else path.parent))
    finder = _Finder(cache(patients_in), lambda source: None)
    if d1namo:
        found = list(d1namo)
    elif finder.holds_several(top, alone=True):
        found = list(finder.patients(top, alone=True).people)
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


def _is_damaged_zip(source: Source) -> bool:
    return source.name.lower().endswith(".zip") and not source.member


@dataclass(frozen=True)
class _Finder:
    patients_in: PatientsIn
    ids_in: PatientsIn

    def is_one_export(self, top: Folder, data: Path) -> bool:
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
        if self._labels_several(top, alone=True) or self._is_filed_by_code(top):
            return False
        if len(loose) == 1 and _has_neighbours_files(loose[0], top):
            return False
        if all(RECORDING_PARTS.fullmatch(folder.name) for folder in folders) and len(loose) <= 1:
            return True
        with_glucose = [folder for folder in folders if self._has_glucose(folder.sources())]
        if loose:
            in_pieces = all(EXPORT_PIECE.fullmatch(source.name) for source in loose)
            return not with_glucose and (len(loose) == 1 or in_pieces or is_zip)
        if len(with_glucose) != 1 or len(folders) == 1:
            return False
        return not self.holds_several(with_glucose[0], True)

    def patients(self, cohort: Folder, alone: bool) -> Roster:
        """`alone` says that nothing but wrappers lies between the data folder and this one."""
        folders = [f for f in cohort.folders.values() if not RECORDING_PARTS.fullmatch(f.name)]
        is_whole_study = alone
        alone = alone and sum(any(folder.sources()) for folder in folders) == 1
        roster, own_folders, wrapped = Roster(self.patients_in), [], []
        for folder in folders:
            if self.holds_several(folder, alone) or (
                is_whole_study and self._is_filed_beside(folder, cohort)
            ):
                wrapped.append((folder.name, self.patients(folder, alone)))
            else:
                own_folders.append(folder)
        self._add_loose(roster, cohort.files)
        roster.take_in(wrapped, {folder.name for folder in own_folders})
        self._add_folders(roster, own_folders)
        roster.join_visits()
        roster.share_out(self.ids_in)
        return roster

    def _add_folders(self, roster: Roster, folders: list[Folder]) -> None:
        """Each is a patient, unless it has no glucose and its files are other people's."""
        filed = Owners(roster.people)
        others = [f for f in folders if names.is_one_persons(f.name) or not names.is_part(f.name)]
        everyone = Owners([*roster.people, *(folder.name for folder in others)])
        elsewhere = bool(roster.people)
        for folder in folders:
            paths = [([folder.name, *path], source) for path, source in folder.paths()]
            if names.is_one_persons(folder.name):
                is_others = bool(filed.of([folder.name, ""])) and folder.name not in roster.people
            elif names.is_part(folder.name):
                is_others = self._names_any(everyone, paths)
            else:
                is_others = elsewhere and self._names_any(filed, paths)
            if is_others and not self._has_glucose(folder.sources()):
                roster.strays += paths
            else:
                roster.add(folder.name, folder.sources())

    def _names_any(self, owners: Owners, paths: list[tuple[list[str], Source]]) -> bool:
        return any(owners.of(path) for path, _ in paths) or any(
            owners.of([found]) for _, source in paths for found in self.ids_in(source) or []
        )

    def _is_filed_beside(self, folder: Folder, study: Folder) -> bool:
        """Whether the folder's glucose is under codes that its neighbours use too.

        Two codes such as S1 and S2 prove little until `watch/` or `test/` has them as well.
        """
        if names.is_one_persons(folder.name) or names.code_number(folder.name):
            return False
        # Plain words name people only in a folder that is itself named for nobody.
        code_in = _code_or_words if names.is_part(folder.name) else names.any_code
        own, is_split = _by_code(folder, code_in), names.is_split(folder.name)
        if len(own) < (least := 1 if is_split else 2):
            return False
        is_alike = names.is_split if is_split else names.is_part
        others = [f for f in study.folders.values() if f is not folder and is_alike(f.name)]
        shared = own.keys() & {code for each in others for code in _by_code(each, code_in)}
        return self._have_glucose([own[code] for code in sorted(shared)], least)

    def _is_filed_by_code(self, folder: Folder) -> bool:
        """Whether two codes each have glucose and other files, in folders by kind or in none."""
        if names.is_one_persons(folder.name):
            return False
        if any(self._is_filed_beside(each, folder) for each in folder.folders.values()):
            return True
        groups = [group for group in _by_code(Folder("", folder.files)).values() if len(group) > 1]
        mixed = (group for group in groups if len({self._has_glucose([s]) for s in group}) == 2)
        return len(groups) > 1 and len(list(islice(mixed, 2))) == 2

    def holds_several(self, folder: Folder, alone: bool) -> bool:
        if self._labels_several(folder, alone) or (alone and self._is_filed_by_code(folder)):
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

    def _labels_several(self, folder: Folder, alone: bool) -> bool:
        """Whether the folder has glucose under several people's numbers or, in a study, names."""
        kinds: list[tuple[Callable[[str], str | None], int]] = [(names.person_number, 2)]
        if not names.is_one_persons(folder.name):
            kinds += [(names.code_number, 2), (names.lettered_code, 2), (names.short_code, 3)]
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

    def _add_loose(self, roster: Roster, loose: list[Source]) -> None:
        singles = []
        for source in loose:
            if _is_damaged_zip(source):
                roster.add(source.name[:-4], [source])  # its status says so
            elif (ids := self.patients_in(source)) is None:
                roster.strays.append(([source.name], source))
            elif len(ids) == 1:
                singles.append(source)
            else:
                for patient in ids:
                    roster.add(patient, [source])
        roster.add_exports(singles)


def _code_or_words(name: str) -> str | None:
    return names.any_code(name) or " ".join(names.tokens(name))


def _by_code(
    folder: Folder, code_in: Callable[[str], str | None] = names.any_code
) -> dict[str, list[Source]]:
    """Group the files that have a code in their path by the outermost code."""
    groups = defaultdict(list)
    for path, source in folder.paths():
        if code := next(filter(None, map(code_in, path)), None):
            groups[code].append(source)
    return groups


def _has_neighbours_files(glucose: Source, folder: Folder) -> bool:
    """Whether hr_002.csv lies beside cgm_001.csv and hr_001.csv."""
    groups, own = _by_code(folder), names.any_code(glucose.name)
    if own is None or len(groups[own]) < 2:
        return False
    patterns = {source.name.replace(own, "#") for source in groups[own]}
    return any(
        source.name.replace(code, "#") in patterns and len(code) == len(own)
        for code, sources in groups.items()
        if code != own
        for source in sources
    )


def single_patient(
    paths: Sequence[Path], reading: Reading, files: ParsedFiles, wanted: str | None = None
) -> Patient:
    """Take everything at these paths for one patient's, unless a folder plainly holds several.

    `wanted` is the ID of the patient to take from a study's folder, or from tables of several.
    """
    patients_in, ids_in = (
        partial(ask, reading=reading) for ask in (files.patients_in, files.ids_in)
    )
    sources, name = [], ""
    for given in paths:
        if not given.exists():
            raise InputError(given, "there is no such folder or file", "Check the path")
        path = given.resolve() if given.is_dir() else given
        own = public_folders([path.name], path.parts[:-1])[0]
        own = own if path.is_dir() else str(Source(str(path), "", path.name))
        others = several_patients(path, patients_in)
        if wanted in others:
            found = discover(path, patients_in, ids_in=ids_in)
            sources += [source for each in found if each.id == wanted for source in each.sources]
            continue
        if others:
            listed = ", ".join(others[:3]) + (", …" if len(others) > 3 else "")
            cause = f"it holds {len(others)} patients ({listed})"
            raise InputError(
                own,
                cause,
                "Give one patient's folder or file" if wanted is None else "Correct patient",
            )
        sources, name = sources + list_sources(path, path.parent), name or own
    return make_patient(wanted or name, list(dict.fromkeys(sources)))
