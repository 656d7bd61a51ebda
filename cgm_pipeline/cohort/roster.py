"""Share out the files of a study that is not filed by person, by the IDs in their names or rows."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import Self

from cgm_pipeline.cohort import names
from cgm_pipeline.files.sources import Source

FEWEST_DAYS, MOST_VISITS = 3, 5  # between two visits, and of one person
LONG_NUMBER = 3  # digits; such a number is an ID whatever stands before it

# The IDs in a glucose file ([""] if it names none), or None for any other file.
PatientsIn = Callable[[Source], list[str] | None]


@dataclass(frozen=True)
class _Name:
    """A name without its dates and its words for kinds of data, split at its ID."""

    lead: tuple[str, ...]  # as "control" in "control_P01_cgm"
    code: tuple[str, ...]  # from the word before the first number; numbers lose their zeros
    numbers: tuple[str, ...]  # as written

    @classmethod
    def of(cls, name: str) -> Self:
        tokens = names.tokens(name)
        first = next((i for i, token in enumerate(tokens) if token.isdigit()), 0)
        start = max(first - 1, 0)
        code = tuple(str(int(token)) if token.isdigit() else token for token in tokens[start:])
        return cls(tuple(tokens[:start]), code, tuple(filter(str.isdigit, tokens)))

    @property
    def letters(self) -> str:
        """The word before the number, unless it only says "person"."""
        word = self.code[0]
        return "" if word.isdigit() or names.is_word_for_person(word) else word


class Owners:
    """The people who have glucose, by their names."""

    def __init__(self, people: Iterable[str]) -> None:
        self._names = {person: _Name.of(person) for person in people}
        self._by_start: dict[tuple[str, ...], list[str]] = defaultdict(list)
        self._by_number: dict[int, list[str]] = defaultdict(list)
        for person, name in self._names.items():
            self._by_start[name.code[:2]].append(person)
            for number in {int(n) for n in name.numbers if self._may_stand_alone(n, name)}:
                self._by_number[number].append(person)

    def of(self, path: Sequence[str]) -> list[str]:
        """Whose the file is, going by the outermost of its folders and name that says.

        Several come back only if they are one person's recordings, as MSS03-1 and MSS03-2 are.
        """
        parts = [_Name.of(part) for part in path]
        by_code = map(self._by_code, parts)
        by_number = (self._by_number_alone(name, name is parts[-1]) for name in parts)
        found = next(filter(None, chain(by_code, by_number)), [])
        return found if found and self._are_one_person(found) else []

    def _by_code(self, name: _Name) -> list[str]:
        tokens, scores = name.lead + name.code, {}
        for at in range(len(tokens)):
            for start in {tokens[at : at + 1], tokens[at : at + 2]}:
                for person in self._by_start.get(start, []):
                    own = self._names[person]
                    if length := _shared_code(own, name, tokens[at:]):
                        scores[person] = (length, len(set(own.lead) & set(tokens[:at])))
        return [person for person, score in scores.items() if score == max(scores.values())]

    def _by_number_alone(self, name: _Name, is_file: bool) -> list[str]:
        """As when G2301 has B2301.csv, or Subject 7 has hr_07.csv. C07 is not P07's folder."""
        for number in (n for n in name.numbers if self._may_stand_alone(n, name)):
            found = self._by_number.get(int(number), [])
            if name.letters and not (is_file and len(number) >= LONG_NUMBER):
                padded = [person for person in found if number in self._names[person].numbers]
                found = [p for p in padded if len(number) > 1 and self._names[p].code[0].isdigit()]
            if found:
                return found
        return []

    @staticmethod
    def _may_stand_alone(number: str, name: _Name) -> bool:
        return len(number) >= LONG_NUMBER or len(name.numbers) == 1

    def _are_one_person(self, people: list[str]) -> bool:
        if len(people) == 1:
            return True
        own = [self._names[person] for person in people]
        if not all(name.numbers for name in own):
            return False
        if len(own[0].numbers[0]) == 1 and own[0].letters:
            return False  # site1_1 and site1_2 may be two people
        return len({(name.lead, _without_count(name)) for name in own}) == 1


def _shared_code(own: _Name, name: _Name, tokens: tuple[str, ...]) -> int:
    """How many tokens of a person's code start `tokens`; 0 if they may be another's."""
    pairs = list(zip(own.code, tokens, strict=False))
    length = next((i for i, (a, b) in enumerate(pairs) if a != b), len(pairs))
    if not own.numbers:
        return length if length == len(own.code) else 0
    is_bare = own.code[0].isdigit() and len(own.numbers[0]) < LONG_NUMBER
    if is_bare and (name.letters or len(name.numbers) > len(own.numbers)):
        return 0  # the 1 of "Model1" or "hr_1min_7"
    has_number = any(map(str.isdigit, tokens[:length]))
    goes_on = all(any(map(str.isdigit, rest[length:])) for rest in (own.code, tokens))
    return length if has_number and not goes_on else 0


def _without_count(name: _Name) -> tuple[str, ...]:
    """Without the single digit that counts a person's sensors or visits."""
    counted = len(name.numbers) > 1 and len(name.numbers[-1]) == 1 and name.code[-1].isdigit()
    return name.code[:-1] if counted else name.code


def same_person_key(name: str) -> tuple[str, ...] | None:
    """Equal for names that differ only in dates and in words for periods or kinds of data."""
    own = _Name.of(name)
    return own.lead + own.code or None


def _are_visits(people: list[str]) -> bool:
    """A bare digit could also count a site's people, so it must go with dates a sensor apart."""
    counted = sorted(visit[1:] for visit in map(names.counted_visit, people) if visit)
    if len(counted) < len(people):
        return not counted and len({tuple(names.visit_words(p)) for p in people}) == len(people)
    apart = (
        n > m and (day - before).days >= FEWEST_DAYS for (m, before), (n, day) in pairwise(counted)
    )
    return len(people) <= MOST_VISITS and all(apart)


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

    def join_visits(self) -> None:
        """Make one person of those whose names differ only in a visit or a date."""
        alike = defaultdict(list)
        for person in self.people:
            counted = names.counted_visit(person)
            name = counted[0] if counted else person
            numbers = _Name.of(name).numbers
            is_an_id = numbers and (
                len(numbers[-1]) > 1 or names.any_number(" ".join(names.tokens(name)))
            )
            alike[same_person_key(name) if is_an_id and "…" not in name else person].append(person)
        # A number that every name has is the study's.
        groups = [sorted(group) for group in alike.values() if len(alike) > 1]
        self._join([each for each in groups if _are_visits(each) and self._may_be_one(each)])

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
        listed = (self.patients_in(own[0]) or [] for p in group if (own := self.people[p]))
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
