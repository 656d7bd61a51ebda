"""What the name of a folder or file says about whose it is."""

import re
from datetime import date
from functools import lru_cache

from cgm_pipeline.formats.folders import CGM_MAKERS, DEVICE_WORDS, VENDOR_FOLDERS, WATCH_MAKERS

_PERSON = "subj(?:ect)?|patient|participant|person|proband|paciente?|teilnehmer|volunteer"
_NUMBERED = r"(?i)(?<![a-z])(?:{})[ _.-]?(?:id|no|nr)?[ _.#-]?(\d+)(?!\d|-\d\d-\d\d)"
_PERSON_AND_NUMBER = re.compile(_NUMBERED.format(_PERSON))
# These may also stand for a part, a page or a device.
_INITIALS = "sub|pat|user|pt|ppt|pid|id|p"
_INITIALS_AND_NUMBER = re.compile(_NUMBERED.format(_INITIALS))
_SHORT_CODE = re.compile(r"[A-Za-z]{0,4}[-_.]?\d{1,5}")
_CAPITALS_AND_NUMBER = re.compile(r"(?<![A-Za-z\d])([A-Z](?:\d?[A-Z]){1,4})[-_]?(\d\d+)")  # T1D_07
_WORD_OR_NUMBER = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|[0-9]+")
_ENDING = re.compile(r"\.(?![0-9]).*")
_SPLIT = re.compile(r"(?i)(?<![a-z])(?:train(?:ing)?|test(?:ing)?|val(?:id|idation)?)(?![a-z\d])")
_PERIOD_OR_MODEL = re.compile(r"(?i)(?<![a-z])(?:[vwq][1-9]|g[4-7]|e4)(?![a-z\d])")
_DATE_OR_TIME = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d(?:[-_.]?\d\d){1,2}(?:[-_ T]?\d\d(?:[-_.]?\d\d){1,2})?"
    r"|\d\d?[-_.]\d\d?[-_.](?:19|20)?\d\d|1\d{9}(?:_[0-9A-F]{6})?)(?!\d)"
)
_YEAR = re.compile(r"(?:19|20)\d\d")
_PERIOD = (
    "visit session week wk day month year period phase part run round wave baseline follow "
    "followup up pre post before after old new first second third earlier later start end "
    "jan january feb february mar march apr april may jun june jul july aug august sep sept "
    "september oct october nov november dec december spring summer autumn fall winter"
)
_CONTENT = (
    "cgm glucose bg sensor sensors watch wearable wearables ecg electrocardiograms hr heart rate "
    "insulin bolus basal pump food meal meals pictures photos activity sleep steps workout routes "
    "nutrition log logs notes manual heartrate step stress hrv eda temp calories diary"
)
_FILING = "data raw export exports file files csv record records recording recordings tables copy"
_PART_WORDS = frozenset(f"{_PERIOD} {DEVICE_WORDS} {_CONTENT} {_FILING}".split())
_WATCH = f"hr heart heartrate hrv steps stress sleep watch {WATCH_MAKERS}"
_CGM = f"cgm glucose bg gl egv and with merged combined {CGM_MAKERS}"
_WATCH_WORDS, _CGM_WORDS = frozenset(_WATCH.split()), frozenset(_CGM.split())
_STUDY = "study cohort trial dataset patients participants subjects volunteers"
_COUNTED_WORDS = frozenset(f"{_PERIOD} sensor export copy".split())
_COUNT = re.compile(rf"(?i)(?<![a-z])(?:{'|'.join(sorted(_COUNTED_WORDS))})[ _-]?\d\d?(?!\d)")
_VISIT = re.compile(rf"(?i)(?<![a-z])(?:{_PERIOD.replace(' ', '|')}|[vwq](?=\d))(?![a-z])[ _-]?\d*")
_COUNTED_VISIT = re.compile(r"(.*\d\d)[ _-](\d)[ _-]((?:19|20)\d\d)-?(\d\d)-?(\d\d)\D*")
_RATE = re.compile(r"(?i)(?<![a-z\d])\d+ ?(?:s|secs?|mins?|hz)(?![a-z])")


def stem(file: str) -> str:
    """A file's name without its endings. A dot before a digit, as in P.01, starts none."""
    return _ENDING.sub("", file)


def tokens(name: str) -> list[str]:
    """The words and numbers of a name that may say whose it is: mss, 03 of "glucose_MSS03.csv"."""
    rest = stem(name)
    for pattern in (_DATE_OR_TIME, _COUNT, _RATE, _SPLIT, _PERIOD_OR_MODEL):
        rest = pattern.sub(" ", rest)
    found = (token.lower() for token in _WORD_OR_NUMBER.findall(rest))
    return [token for token in found if token not in _PART_WORDS]


def counted_visit(name: str) -> tuple[str, int, date] | None:
    """The person, the visit and its date in a name such as "3002_1_20240610"."""
    match = _COUNTED_VISIT.fullmatch(stem(name))
    try:
        return match and (match[1], int(match[2]), date(*map(int, match.groups()[2:])))
    except ValueError:
        return None


def visit_words(name: str) -> list[str]:
    """What says when a recording was made: its dates, and words such as "visit 2" or "post"."""
    marks = (_DATE_OR_TIME, _VISIT)
    return [match[0].lower() for mark in marks for match in mark.finditer(stem(name))]


def is_word_for_person(word: str) -> bool:
    return bool(re.fullmatch(f"{_PERSON}|{_INITIALS}", word))


def lettered_code(name: str) -> str | None:
    """The MSS01 of "glucose_MSS01-1.csv"."""
    for match in _CAPITALS_AND_NUMBER.finditer(_DATE_OR_TIME.sub(" ", name)):
        if match[1].lower() not in _PART_WORDS:
            return match[0]
    return None


def any_code(name: str) -> str | None:
    """The first number with its word, as in "cgm_07" or "S1", but not the 1 of "cgm_1"."""
    found = tokens(name)
    at = next((i for i, token in enumerate(found) if token.isdigit()), None)
    if at is None or (at == 0 and len(found[0]) == 1):
        return None
    return found[at] if len(found[at]) > 1 else "".join(found[at - 1 : at + 1])


def is_split(folder: str) -> bool:
    """Whether a folder is named as one side of a machine-learning split."""
    return bool(_SPLIT.fullmatch(re.sub(r"(?i)[ _-]?(?:set|data)$", "", folder)))


def without_split(name: str) -> str:
    """ "901-ws" of "901-ws-training"."""
    return re.sub(r"([ _.-])[ _.-]+", r"\1", _SPLIT.sub("", name)).strip(" _.-")


def shared_id(stems: list[str]) -> str:
    """What the names of one person's files have in common: MSS03 of "glucose_MSS03-1" and "…-2"."""
    pieces = [re.split(r"(?<=[ _-])", without_split(name) + " ") for name in stems]
    common = [
        piece
        for piece in pieces[0]
        if tokens(piece)
        and all(piece[:-1] in (other[:-1] for other in others) for others in pieces[1:])
    ]
    whole = "".join(common).strip(" _-")
    match = re.match(r"\D*(?:\d\D+)?\d\d+(?=[ _-]|$)", whole)
    return match[0] if match else whole or stems[0]


def person_number(name: str) -> str | None:
    """The 3 of "Subject 03" or "patient_3_cgm.csv"."""
    match = _PERSON_AND_NUMBER.search(name)
    return str(int(match[1])) if match else None


def code_number(name: str) -> str | None:
    """The number of a study's code, as in "P3" or "AB0023P.csv": not a date, time or count."""
    if _COUNTED_WORDS & set(_words(name)):
        return None
    undated = _DATE_OR_TIME.sub(" ", name)
    match = _INITIALS_AND_NUMBER.search(undated) or re.search(r"(\d{3,})", undated)
    return str(int(match[1])) if match else None


def any_number(name: str) -> str | None:
    return person_number(name) or code_number(name)


def short_code(name: str) -> str | None:
    """All of "S1" or "07.csv", which may be a person's or only count one person's files."""
    code = stem(name)
    return code if _SHORT_CODE.fullmatch(code) and not is_part(code) else None


def is_year(number: str) -> bool:
    return bool(_YEAR.fullmatch(number))


def is_one_persons(folder: str) -> bool:
    """Whether a folder is named as a patient is."""
    return bool(person_number(folder) or short_code(folder))


@lru_cache(100_000)
def is_part(folder: str) -> bool:
    """Whether a folder is named for a period, a device or a kind of data, and so for nobody."""
    if is_split(folder) or VENDOR_FOLDERS.fullmatch(folder):
        return True
    rest = _PERIOD_OR_MODEL.sub(" ", _DATE_OR_TIME.sub(" ", folder))
    if words := _words(rest):
        return _PART_WORDS.issuperset(words) and code_number(_YEAR.sub("", rest)) is None
    return rest != folder or is_year(folder)


def is_a_watchs(file: str) -> bool:
    """Whether a file is named for a wearable or its measure, and not for glucose as well."""
    words = {word.lower() for word in _WORD_OR_NUMBER.findall(stem(file))}
    return bool(words & _WATCH_WORDS) and not words & _CGM_WORDS


def is_study(folder: str) -> bool:
    return not set(_STUDY.split()).isdisjoint(_words(folder)) and not any_number(folder)


def own_words(file: str) -> str:
    """The words of a file's name that may be somebody's: "north" of "north_march_cgm.csv"."""
    return " ".join(word for word in _words(stem(file)) if word not in _PART_WORDS)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", name.lower())
