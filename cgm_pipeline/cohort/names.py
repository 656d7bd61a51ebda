"""What the name of a folder or file says about whose it is."""

import re

_PERSON = "subj(?:ect)?|patient|participant|person|proband|paciente?|teilnehmer|volunteer"
_NUMBERED = r"(?i)(?<![a-z])(?:{})[ _.-]?(?:id|no|nr)?[ _.#-]?(\d+)(?!\d|-\d\d-\d\d)"
_PERSON_AND_NUMBER = re.compile(_NUMBERED.format(_PERSON))
# These may also stand for a part, a page or a device.
_INITIALS_AND_NUMBER = re.compile(_NUMBERED.format("sub|pat|user|pt|ppt|pid|id|p"))
_SHORT_CODE = re.compile(r"[A-Za-z]{0,4}[-_]?\d{1,5}")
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
_DEVICE = (
    "dexcom clarity libre libreview freestyle abbott carelink medtronic guardian nightscout "
    "glooko tidepool tandem eversense xdrip apple health zephyr empatica fitbit garmin polar "
    "phone reader receiver device"
)
_CONTENT = (
    "cgm glucose bg sensor sensors watch wearable wearables ecg electrocardiograms hr heart rate "
    "insulin bolus basal pump food meal meals pictures photos activity sleep steps workout routes "
    "nutrition log logs notes manual"
)
_FILING = "data raw export exports file files csv record records recording recordings tables copy"
_PART_WORDS = frozenset(f"{_PERIOD} {_DEVICE} {_CONTENT} {_FILING}".split())
_STUDY = "study cohort trial dataset patients participants subjects volunteers"
_COUNTED_WORDS = frozenset(f"{_PERIOD} sensor export copy".split())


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
    stem = name.partition(".")[0]
    return stem if _SHORT_CODE.fullmatch(stem) and not is_part(stem) else None


def is_year(number: str) -> bool:
    return bool(_YEAR.fullmatch(number))


def is_one_persons(folder: str) -> bool:
    """Whether a folder is named as a patient is."""
    return bool(person_number(folder) or short_code(folder))


def is_part(folder: str) -> bool:
    """Whether a folder is named for a period, a device or a kind of data, and so for nobody."""
    rest = _PERIOD_OR_MODEL.sub(" ", _DATE_OR_TIME.sub(" ", folder))
    if words := _words(rest):
        return _PART_WORDS.issuperset(words) and code_number(_YEAR.sub("", rest)) is None
    return rest != folder or is_year(folder)


def is_study(folder: str) -> bool:
    return not set(_STUDY.split()).isdisjoint(_words(folder)) and not any_number(folder)


def own_words(file: str) -> str:
    """The words of a file's name that may be somebody's: "north" of "north_march_cgm.csv"."""
    return " ".join(word for word in _words(file.partition(".")[0]) if word not in _PART_WORDS)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", name.lower())
