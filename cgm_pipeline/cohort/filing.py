"""Match files to people by the IDs in their names, in studies that are not filed by person."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

from cgm_pipeline.cohort import names

LONG_NUMBER = 3  # digits; such a number is an ID whatever stands before it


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
