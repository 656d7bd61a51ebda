"""What was dropped, doubted or left unused while a patient's data was read."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal, Self, SupportsInt

from cgm_pipeline.errors import InputError

Effect = Literal["warning", "dropped", "unused"]
MOST_ALIKE = 3  # more notes of one code than this become one, even if their numbers differ


@dataclass(frozen=True)
class Note:
    """One thing that a user should know about their data. `str(note)` gives its sentence.

    Attributes
    ----------
    code : str
        The kind of note. Programs look at this, and never at the sentence.
    cause, remedy : str
        What was found, and what the user can do about it.
    files : tuple of str
        The files that it concerns.
    stream : str
        The part of those files that it concerns, if not all.
    count : int
        For dropped rows, how many there were. Otherwise, how often the same thing was found.
    effect : str
        "warning", "dropped" for rows, or "unused" for a whole file or stream.
    """

    code: str
    cause: str
    remedy: str = ""
    files: tuple[str, ...] = ()
    stream: str = ""
    count: int = 1
    effect: Effect = "warning"

    @classmethod
    def unused(cls, code: str, error: InputError, stream: str = "") -> Self:
        """Record that a file or one of its streams was not used, because of this error."""
        return cls(code, error.cause, error.remedy, (error.where,), stream, effect="unused")

    def left_out(self, what: str = "it") -> "Note":
        """Turn the record of an unused file into a warning about it."""
        cause = f"{what} was left out, because {self.cause}"
        return replace(self, cause=cause, stream="", effect="warning")

    def error(self) -> InputError:
        return InputError(self.files[0], self.cause, self.remedy)

    def __str__(self) -> str:
        text = ". ".join(filter(None, [self.cause, self.remedy]))
        if self.effect == "dropped":
            text = f"{self.count:,} rows were dropped ({text})"
        if not self.files:
            return text
        more = f" (and likewise {len(self.files) - 1} more)" if self.files[1:] else ""
        return f"{self.files[0]}{more}: {text}."


class Notes(list[Note]):
    """The notes that a stage gathers as it works."""

    def drop(self, reason: str, count: SupportsInt) -> None:
        """Count dropped rows. The reason is also the note's code."""
        if number := int(count):
            self.append(Note(reason, reason, count=number, effect="dropped"))

    def warn(self, code: str, cause: str, remedy: str = "", where: object = "") -> None:
        """Add a warning, unless it is there already. `about` can name the file later."""
        note = Note(code, cause, remedy, (str(where),) if where else ())
        if note not in self:
            self.append(note)

    def about(self, file: object, stream: str = "") -> "Notes":
        """Return the notes with this file and stream, wherever they name none."""
        return Notes(
            replace(note, files=note.files or (str(file),), stream=note.stream or stream)
            for note in self
        )

    def having(self, *codes: str) -> "Notes":
        """Return the notes with these codes, in the order of the codes."""
        return Notes(note for code in codes for note in self if note.code == code)

    def with_effect(self, effect: Effect) -> "Notes":
        return Notes(note for note in self if note.effect == effect)

    @property
    def dropped(self) -> dict[str, int]:
        """The number of dropped rows, by reason."""
        counts: dict[str, int] = defaultdict(int)
        for note in self.with_effect("dropped"):
            counts[note.code] += note.count
        return dict(counts)

    @property
    def warnings(self) -> list[str]:
        return [str(note) for note in self.with_effect("warning").merged()]

    def merged(self) -> "Notes":
        """Make one note of each cause, however many files have it, as a watch's daily ones do."""
        causes = defaultdict(set)
        for note in self:
            causes[note.effect, note.code, note.remedy].add(note.cause)
        groups: dict[tuple[str, ...], list[Note]] = defaultdict(list)
        for note in self:
            kind = note.effect, note.code, note.remedy
            if note.effect != "warning":
                groups[*kind, note.cause, note.stream].append(note)
            else:
                groups[*kind, note.cause * (len(causes[kind]) <= MOST_ALIKE)].append(note)
        return Notes(map(_as_one, groups.values()))


def _as_one(notes: list[Note]) -> Note:
    files = tuple(dict.fromkeys(file for note in notes for file in note.files))
    return replace(notes[0], files=files, count=sum(note.count for note in notes))
