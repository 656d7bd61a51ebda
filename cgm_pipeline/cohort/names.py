"""What the name of a folder or file says about whose it is."""

import re

_PERSON = (
    r"subj(?:ect)?|sub|pat(?:ient)?|participant|person|proband|paciente|pacient|teilnehmer|"
    r"volunteer|user|pt|ppt|pid|id|p"
)
_PERSON_AND_NUMBER = re.compile(
    rf"(?i)(?<![a-z])(?:{_PERSON})[ _.-]?(?:id|no|nr)?[ _.#-]?(\d+)(?![\d]|-\d\d-\d\d)"
)
_DATE_OR_TIME = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d(?:[-_.]?\d\d){1,2}(?:[-_ T]?\d\d(?:[-_.]?\d\d){1,2})?"
    r"|\d\d?[-_.]\d\d?[-_.](?:19|20)?\d\d|1\d{9}(?:_[0-9A-F]{6})?)(?!\d)"
)
_YEAR = re.compile(r"(?:19|20)\d\d")
_PERIOD = (
    "visit session week wk day month year period phase part run round wave baseline follow "
    "followup up pre post before after old new first second third earlier later start end v w "
    "jan january feb february mar march apr april may jun june jul july aug august sep sept "
    "september oct october nov november dec december spring summer autumn fall winter q"
)
_DEVICE = (
    "dexcom clarity libre libreview freestyle abbott carelink medtronic guardian nightscout "
    "glooko tidepool tandem eversense xdrip apple health zephyr empatica e fitbit garmin polar "
    "g phone reader receiver device"
)
_CONTENT = (
    "cgm glucose bg sensor sensors watch wearable wearables ecg electrocardiograms hr heart rate "
    "insulin bolus basal pump food meal meals pictures photos activity sleep steps workout routes "
    "log logs notes manual"
)
_FILING = "data raw export exports file files csv record records recording recordings tables copy"
_PART_WORDS = frozenset(f"{_PERIOD} {_DEVICE} {_CONTENT} {_FILING}".split())
_COUNTED_WORDS = frozenset(f"{_PERIOD} sensor export copy".split())


def person_number(name: str) -> str | None:
    """The 3 of "Subject 03", "P3" or "patient_3_cgm.csv"."""
    match = _PERSON_AND_NUMBER.search(name)
    return str(int(match[1])) if match else None


def code_number(name: str) -> str | None:
    """The number of a study's code, as in "001" or "HUPA0023P.csv": not a date, year or count."""
    if _COUNTED_WORDS & set(_words(name)):
        return None
    match = re.search(r"\d{3,}", _DATE_OR_TIME.sub(" ", name))
    return match[0] if match else None


def is_year(number: str) -> bool:
    return bool(_YEAR.fullmatch(number))


def is_one_persons(folder: str) -> bool:
    """Whether a folder is named as a patient is."""
    is_code = bool(re.fullmatch(r"[A-Za-z]{0,4}[-_]?\d{1,5}", folder))
    return person_number(folder) is not None or (is_code and not is_part(folder))


def is_part(folder: str) -> bool:
    """Whether a folder is named for a period, a device or a kind of data, and so for nobody."""
    undated = _DATE_OR_TIME.sub(" ", folder)
    if words := _words(undated):
        return _PART_WORDS.issuperset(words) and code_number(_YEAR.sub("", undated)) is None
    return undated != folder or is_year(folder)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", name.lower())
