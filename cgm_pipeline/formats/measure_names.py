"""Which measure of the vocabulary a header, or the name of a file, speaks of."""

import re
from dataclasses import dataclass
from functools import lru_cache

from cgm_pipeline.data.measures import MEASURES, Measure
from cgm_pipeline.files.grid import plain

_MAKERS = "fitbit|garmin|apple|oura|polar|empatica|e4|basis|actiheart|actigraph|whoop|watch|wrist"
_FILLER = re.compile(rf"{_MAKERS}|values?|mean|avg|average|median|raw|data|total|sum|measured")
# A header's last words, which may be its unit.
_UNIT = re.compile(
    r"bpm|(?:beats|breaths|counts?|steps|1)?(?:per)?min(?:ute)?|brpm|counts?|ms|s|sec|[uμ]s"
    r"|(?:micro|u)siemens|(?:deg)?[cf]|celsius|fahrenheit|kcal|kj|percent|pct|m?g|\d+min"
)


@dataclass(frozen=True)
class Named:
    """What a header says."""

    measure: Measure
    unit: str = ""
    doubtful: bool = False


def words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)))


@lru_cache(4096)
def read_header(header: str) -> Named | None:
    """The whole header must be the measure's: "resting heart rate" is not a heart rate."""
    said = [word for word in words(header) if not _FILLER.fullmatch(word)]
    for candidate in (said, words(header)):
        for cut in range(len(candidate), 0, -1):
            name, unit = "".join(candidate[:cut]), "".join(candidate[cut:])
            if unit and not _UNIT.fullmatch(unit):
                continue
            for measure in MEASURES.values():
                if re.fullmatch("|".join(measure.names), name):
                    return Named(measure, unit)
                if re.fullmatch("|".join(measure.doubtful_names), name):
                    return Named(measure, unit, doubtful=True)
    return None


def measure_named(header: str) -> Measure | None:
    """Return the measure in a column that is known to be a wearable's."""
    named = read_header(header)
    return named.measure if named else None


def read_title(title: str) -> Named | None:
    """Return the one measure that the name of a file or a sheet speaks of, among other words."""
    said = re.findall(r"[^\W\d_]+2?", " ".join(words(title)))
    if {"resting", "daily", "zones", "summary", "max", "min"}.intersection(said):
        return None
    said = [word if word == "spo2" else word.rstrip("2") for word in said]
    found: dict[str, Named] = {}
    while said:
        runs = (("".join(said[:length]), length) for length in range(min(len(said), 4), 0, -1))
        named, length = next(((n, k) for run, k in runs if (n := read_header(run))), (None, 1))
        if named and not (named.doubtful and len(said[0]) < 4):  # MET01 is a patient
            found.setdefault(named.measure.name, named)
        said = said[length:]
    certain = [named for named in found.values() if not named.doubtful] or list(found.values())
    return certain[0] if len(certain) == 1 else None


def measures_in(headers: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    """Return the measure and the unit of each column that has one, in a table of a wearable."""
    named = {header: name for header in headers if (name := read_header(header))}
    measures = {header: name.measure.name for header, name in named.items()}
    return measures, {header: name.unit for header, name in named.items()}
