"""Refuse files that say they are different people's. Names are compared here and go no further."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import combinations

from cgm_pipeline.errors import InputError
from cgm_pipeline.files.grid import plain

# What people type over a name to hide it, and titles.
_NO_NAME = re.compile(r"xx+|anon\w*|redacted|removed|unknown|none|null|nan?|dr|mrs?|ms")
SPELLING_LIKENESS = 0.85


def is_same_person(one: str, other: str) -> bool:
    """Word order, accents, a middle name, an initial and a slip of the pen make no difference."""
    fewer, more = sorted((_words(one), _words(other)), key=len)
    kinds = [{word.isdecimal() for word in words} for words in (fewer, more)]
    if kinds[0].isdisjoint(kinds[1]):
        return True  # a study's number says nothing about a name
    for word in sorted(fewer, key=len, reverse=True):  # initials choose last
        matches = [match for match in more if _is_same_word(word, match)]
        if not matches:
            return False
        more.remove(word if word in matches else matches[0])
    return True


def refuse_different_names(names: Iterable[tuple[object, str]]) -> None:
    """`names` has each file with the people it names, one a line."""
    first_file: dict[str, object] = {}
    for where, lines in names:
        for name in lines.splitlines():
            first_file.setdefault(name, where)
    for (name, where), (other, other_where) in combinations(first_file.items(), 2):
        if is_same_person(name, other):
            continue
        if where == other_where:
            cause = "it joins exports that name two people"
            raise InputError(where, cause, "Give each person's export a folder of its own")
        cause = "these exports name different people, and two people are never merged"
        remedy = (
            "Give each person a folder of their own; if this folder is a study, set data to it; "
            "if it is one person, make the name the same in a copy of the file"
        )
        raise InputError(f"{where}, {other_where}", cause, remedy)


def _words(name: str) -> list[str]:
    words = re.findall(r"\d+|[^\W\d_]+", plain(name))
    return [word for word in words if not _NO_NAME.fullmatch(word)]


def _is_same_word(one: str, other: str) -> bool:
    if one.isdecimal() or other.isdecimal():
        return one.lstrip("0") == other.lstrip("0")
    if min(len(one), len(other)) == 1:
        return one[0] == other[0]
    # Daniel and Daniela are two people.
    same_ending = one[-1] == other[-1]
    return same_ending and SequenceMatcher(None, one, other).ratio() >= SPELLING_LIKENESS
