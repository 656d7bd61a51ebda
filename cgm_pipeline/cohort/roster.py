"""The people found so far in one folder of a study, and the files that still lack an owner."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from cgm_pipeline.cohort import names
from cgm_pipeline.cohort.filing import Owners, same_person_key
from cgm_pipeline.files.sources import Source

# The IDs in a glucose file ([""] if it names none), or None for any other file.
PatientsIn = Callable[[Source], list[str] | None]


@dataclass
class Roster:
    patients_in: PatientsIn
    people: dict[str, list[Source]] = field(default_factory=dict)
    strays: list[tuple[list[str], Source]] = field(default_factory=list)  # each after its path
    named_by_file: set[str] = field(default_factory=set)  # and so free to be renamed

    def add(self, person: str, sources: Iterable[Source]) -> None:
        self.people.setdefault(person, []).extend(sources)

    def add_exports(self, sources: list[Source]) -> None:
        """Loose glucose files are a person each, unless they are halves of a train/test split."""
        files = [source.label.rpartition("/")[2] for source in sources]
        longer = {file: file.removesuffix(".gz").rpartition(".")[0] or file for file in files}
        uses = Counter(map(names.stem, set(longer.values())))
        halves = defaultdict(list)
        for source, file in zip(sources, files, strict=True):
            name = stem = names.stem(file) if uses[names.stem(file)] == 1 else longer[file]
            number = 1
            while name in self.people and "…" in stem:
                number += 1
                name = f"{stem}-{number}"
            if name not in self.people:
                self.named_by_file.add(name)
                if (whole := names.without_split(name)) not in ("", name):
                    halves[whole].append(name)
            self.add(name, [source])
        self._join([group for group in halves.values() if self._may_be_one(group)])

    def take_in(self, wrapped: list[tuple[str, "Roster"]], taken: set[str]) -> None:
        """Add the people of sub-folders, each given after its name.

        One ID under train/ and test/, or under two visits or devices, is one person. Two arms
        of a study may both number their people from 1, and then get their folder's name.
        """
        uses = Counter(person for _, roster in wrapped for person in roster.people)
        uses.update(self.people.keys())
        alike: dict[tuple[str, ...], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for wrapper, roster in wrapped:
            is_part = names.is_part(wrapper) and any(map(str.isalpha, wrapper))
            for person, sources in roster.people.items():
                is_free = uses[person] == 1 and (is_part or person not in taken)
                name = person if is_free else f"{wrapper}-{person}"
                self.add(name, sources)
                if person in roster.named_by_file:
                    self.named_by_file.add(name)
                if is_part and (key := same_person_key(person)):
                    alike[key][wrapper].append(name)
            self.strays += [([wrapper, *path], source) for path, source in roster.strays]
        groups = []
        for by_wrapper in alike.values():
            group = [name for own in by_wrapper.values() for name in own]
            if len(group) == len(by_wrapper) and self._may_be_one(group):
                own = {name.removeprefix(f"{w}-") for w, (name,) in by_wrapper.items()}
                if len(own) == 1:
                    self._merge(group, own.pop())
                else:
                    groups.append(group)
        self._join(groups)

    def share_out(self, ids_in: PatientsIn) -> None:
        """Give each stray file to those whom its rows or else its path name."""
        if not self.strays or not self.people:
            return
        owners = Owners(self.people)
        placed = []
        for path, source in self.strays:
            ids = [found for found in ids_in(source) or [] if found]
            by_path = owners.of(path) if len(ids) < 2 else []
            by_rows = {
                found: [found] if found in self.people else owners.of([found]) for found in ids
            }
            placed.append((path, source, {"": by_path} if by_path else by_rows))
        groups = {tuple(group) for *_, found in placed for group in found.values()}
        now = self._join([list(group) for group in sorted(groups) if len(group) > 1])
        self.strays = []
        for path, source, found in placed:
            theirs = {key: now.get(group[0], group[0]) for key, group in found.items() if group}
            if not theirs:
                self.strays.append((path, source))
            for table_id, person in theirs.items():
                # Their rows are found by the table's ID, so they go by it from here on.
                if len(found) > 1 and table_id not in self.people:
                    self._merge([person], table_id)
                    now |= {old: table_id for old, new in now.items() if new == person}
                    now[person] = person = table_id
                if person in self.people:
                    self.add(person, [source])

    def _may_be_one(self, group: list[str]) -> bool:
        """Not if the files themselves give different IDs."""
        if len(group) < 2:
            return False
        listed = (self.patients_in(self.people[person][0]) or [] for person in group)
        return len({ids[0] for ids in listed if len(ids) == 1} - {""}) <= 1

    def _join(self, groups: list[list[str]]) -> dict[str, str]:
        """Make each group one person, named by their ID. So that names stay alike, the others
        who were named by a file get their IDs too. Returns the new names by the old."""
        if not groups:
            return {}
        joined = {person for group in groups for person in group}
        groups = groups + [[person] for person in sorted(self.named_by_file - joined)]
        ids = [names.shared_id(group) for group in groups]
        uses = Counter([*ids, *self.people])
        now: dict[str, str] = {}
        for group, name in zip(groups, ids, strict=True):
            name = name if uses[name] == 1 + (name in group) else group[0]
            self._merge(group, name)
            now |= dict.fromkeys(group, name)
        return now

    def _merge(self, group: list[str], name: str) -> None:
        sources = [source for person in group for source in self.people.pop(person, [])]
        self.named_by_file -= set(group)
        self.add(name, dict.fromkeys(sources))
