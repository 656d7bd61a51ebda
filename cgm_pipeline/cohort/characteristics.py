"""A sample sheet's own columns, such as age and sex, without those that identify a person."""

import re
from dataclasses import dataclass, field

# These are searched for in a header's words, which are in lower case and apart.
_NAME = re.compile(
    r"\b(?:(?:first|last|sur|fore|full|given|family|middle|maiden|nick|user|patient|[fl])?names?"
    r"|initials|(?:vor|nach|familien)name|(?:voor|achter)?naam|(?:pr[eé])?nom|(?:cog|sobre)?nome"
    r"|nombre$|apellidos?|(?:för|efter)?namn|(?:for|efter|etter)?navn|imię|nazwisko|имя|фамилия|фио)\b"
    r"|姓名|氏名|名前|이름|^(?:first|last|parent|mother|father|guardian|contact|doctor)$"
)
_THING = re.compile(
    r"\b(?:site|cent(?:re|er)|clinic|study|arm|group|cohort|visit|device|sensor|cgm|pump|watch"
    r"|drug|medication|insulin|diet|treatment|brand|model)\b"
)
_BIRTH = re.compile(
    r"\b(?:dob|yob|d o b|ddn|born|geb|geboren|b ?day|b ?date|brthdtc?)\b|^birth$|date de naissance"
    r"|birth ?(?:date|day|year|month|dt)|(?:date|day|year|month) ?(?:of)? ?birth|^naissance"
    r"|geburts(?:datum|tag|jahr)|geboorte(?:datum|jaar)|nacimiento|nascimento|nascita"
    r"|рождения|生年月日|出生(?:日期|年)|生日|생년월일"
)
_NUMBER_OR_ADDRESS = re.compile(
    r"\b(?:e ?mail|(?:tele)?phone|tel|mobile|address|street|post(?:al)? ?code|zip|serial|sn|mrn|ssn"
    r"|(?:nhs|hospital|record|insurance|security|user|device|sensor|transmitter) ?(?:id|no|number)"
    r"|password|login)\b"
)
_STUDY_EVENT = re.compile(r"visit|diagnos|enrol|consent|screen|randomi|baseline|follow|onset|study")
_DATE = re.compile(r"\d{1,4}[-./ ]+(?:\d{1,2}|[^\W\d]{3,9})[-./ ]+\d{2,4}\b.*")
_PERSON = re.compile(r"participant|subject|person|volunteer|who")
_FULL_NAME = re.compile(r"[^\W\d][^\d]*[ ,]+[^\W\d]{2}[^\d]*")


@dataclass(frozen=True)
class Characteristics:
    """What a sample sheet says of its patients, beyond their files and settings."""

    columns: list[str] = field(default_factory=list)
    values: dict[str, dict[str, str]] = field(default_factory=dict)  # by patient and column
    left_out: dict[str, str] = field(default_factory=dict)


def characteristics_of(columns: list[str], rows: list[dict[str, str]]) -> Characteristics:
    """Gather each patient's values. `left_out` says what each other column seems to hold."""
    held = {name: _private(name, [row[name] for row in rows if row.get(name)]) for name in columns}
    kept = [name for name in columns if not held[name]]
    cells: dict[str, dict[str, list[str]]] = {}
    for row in rows:
        for name in (name for name in kept if row.get(name)):
            cells.setdefault(row["patient"], {}).setdefault(name, []).append(row[name])
    values = {
        patient: {name: "; ".join(dict.fromkeys(given)) for name, given in own.items()}
        for patient, own in cells.items()
    }
    return Characteristics(
        columns=kept, values=values, left_out={k: v for k, v in held.items() if v}
    )


def _private(header: str, cells: list[str]) -> str:
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))).lower()

    def most_are(pattern: re.Pattern[str]) -> bool:
        return 2 * sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(cells)

    if _NAME.search(words) and not _THING.search(words):
        return "names"
    if _PERSON.fullmatch(words) and most_are(_FULL_NAME):
        return "names"
    if _BIRTH.search(words) or (most_are(_DATE) and not _STUDY_EVENT.search(words)):
        return "dates that may be birth dates"
    if _NUMBER_OR_ADDRESS.search(words) or any(re.search(r"\w@\w+\.", cell) for cell in cells):
        return "addresses or personal numbers"
    return "free text" if re.fullmatch(r"(?:note|comment|remark)s?", words) else ""
