"""The error that users see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input, told as where it is, what is wrong and what to do about it."""

    def __init__(self, where: object, cause: str, remedy: str) -> None:
        super().__init__(str(where), cause, remedy)
        self.where, self.cause, self.remedy = str(where), cause, remedy

    def __str__(self) -> str:
        return f"{self.where}: {self.cause}. {self.remedy}."


class UnrecognisedError(InputError):
    """A file of no known format. Among a patient's files this is a note, not a failure."""


class TableError(InputError):
    """A fault in a file that no format has claimed. Beside a vendor's export it fails nobody."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Return " (did you mean 'x'?)" when one of `known` is close to `word`."""
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower(), by_lower, n=1)
    return f" (did you mean '{by_lower[close[0]]}'?)" if close else ""
