"""Keep people's names out of the file names that we show.

Vendors name an export after its patient, so a file name is as private as the rows inside.
"""

import re
from collections.abc import Sequence

HIDDEN = "…"
_VENDOR_NAMES = [
    re.compile(r"(?i)(?<=^clarity_export_).+?(?=_\d{4}-\d\d-\d\d|\.\w+$)"),
    re.compile(r"(?i)^.+(?=_gl[uyi][ck]\w*?_\d{1,4}-\d{1,2}-\d{1,4})"),
    re.compile(r"(?i)(?<=^polar_h10_)[0-9a-f]{8}(?=_)"),  # the strap's serial
    re.compile(r"(?<![A-Za-z])[A-Z]{3}\d[A-Z]\d{8}"),  # an ActiGraph's serial
    # Tandem's two exports: a name, then the pump's serial.
    re.compile(r"(?i)^.+_\d{5,}(?=_.*-(?:cgm|bg|bolus|basal-doses|hourly-basal-delivery)\.)"),
    re.compile(r"(?<=^CSV_).+_\d{5,}(?=_)"),
    re.compile(r"(?i)(?<=^export_)\D+ \D+?(?=(?: \(\d+\))?\.zip$)"),  # Glooko
    re.compile(r"(?i)(?<=^samsunghealth_).+(?=_\d{12,14})"),  # the account's name
    re.compile(r"^[^@]+@[\w.-]+?\.[a-z]+(?=_)"),  # Garmin puts the account's address first
    # Garmin's number for the user, and Labfront's.
    re.compile(
        r"\d{6,}(?=_(?:sleepData|\w*[bB]ioMetric\w*|\w+Zones|fitnessAgeData|healthStatusData|"
        r"userBio\w*|wellnessActivities|nutritionLogs)\.json)"
    ),
    re.compile(r"(?<=[a-z]_\d{8}_\d{8}_)\d{6,}(?=\.json)"),
    re.compile(r"(?P<kept>^\d{6}_(?:garmin-|todo|questionnaire).+?_)[0-9a-f]{8}(?=[_.])"),
    re.compile(r"(?<=^data_)[A-Z]{2,4}(?=_1\d{9}\b)"),  # Withings: the start of a name
    re.compile(r"(?<=-)[23]Y[A-Z\d]{8}(?![A-Za-z\d])"),  # an EmbracePlus's serial
]
_LABFRONTS_OWN = re.compile(r"garmin-(?:connect|device)-[a-z-]+|questionnaire|todo")
_LABFRONTS_NUMBER = re.compile(r"(?<=_)[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$")
_HOLDS_OWNERS = re.compile(r"(?i)myfitbitdata\b.*")  # each folder in it has a person's name
_FITBITS_OWN = re.compile(r"(?i)fitbit|global export data|physical activity|user-site-export|sleep")
_EDF_START, _EDF_IDENTITY = "0       ", slice(8, 168)  # the patient and recording fields
_UNIT = re.compile(r"(?i)mg/dl|mmol/l")
# Clarity: a numbered row without a time, whose fifth cell is about the patient.
_CLARITY_IDENTITY = re.compile(r'^"?\d+"?([,;\t])"*\1[^,;\t]*\1"*\1(.*)', re.MULTILINE)
_NOT_PRIVATE = re.compile(
    r"(?i)patient|report|glu[ck]os[ea]|dat[ae]|export|generated|last|first|name|device|sensor|"
    r"startdate|edf|ecg|dexcom|clarity|libre|carelink|cgm|the|and|for|utc|app|end|start|may|range|pump|with|\d{1,5}"
)


def public_name(name: str, head: str) -> str:
    """Hide the parts of `name` that a vendor's pattern or the file's first lines give away."""
    for vendor_name in _VENDOR_NAMES:
        name = vendor_name.sub(lambda found: found.groupdict().get("kept", "") + HIDDEN, name)
    stem, dot, ending = name.partition(".")
    for word in sorted(set(re.findall(r"[^\W_]{2,}", _identity(head))), key=lambda w: (-len(w), w)):
        if not _NOT_PRIVATE.fullmatch(word):
            # A two-letter surname must stand alone; longer ones also hide in run-together names.
            pattern = word if len(word) > 2 else rf"(?<![^\W_]){word}(?![^\W_])"
            stem = re.sub(pattern, HIDDEN, stem, flags=re.IGNORECASE)
    return stem + dot + ending


def public_folders(folders: Sequence[str], above: Sequence[str] = ()) -> list[str]:
    """Hide the names that a vendor gave to folders and zips. `above` leads to the first of them."""
    shown = []
    parents, children = [*(above[-1:] or [""]), *folders], [*folders[1:], ""]
    for parent, folder, child in zip(parents, folders, children, strict=False):
        if _LABFRONTS_OWN.fullmatch(child):
            folder = _LABFRONTS_NUMBER.sub(HIDDEN, folder)
        is_inside = _HOLDS_OWNERS.fullmatch(parent) and not _HOLDS_OWNERS.fullmatch(folder)
        if is_inside and not _FITBITS_OWN.fullmatch(folder):
            shown.append(HIDDEN)
        else:
            # An unpacked export keeps the name of its zip.
            ending = "" if folder.lower().endswith(".zip") else ".zip"
            shown.append(public_name(folder + ending, "").removesuffix(ending))
    return shown


def _identity(head: str) -> str:
    """Return the text in which a file names its patient."""
    if head.startswith(_EDF_START):
        return head[_EDF_IDENTITY]
    unit = _UNIT.search(head)
    if not unit:
        return ""
    preamble = head[: head.rfind("\n", 0, unit.start()) + 1]
    return " ".join([preamble, *(cells for _, cells in _CLARITY_IDENTITY.findall(head))])
