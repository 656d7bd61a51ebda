"""What vendors and public studies call their folders and files.

Patients are found by names before any file is read, so this module imports nothing heavy.
"""

import re

DEVICE_WORDS = (
    "dexcom clarity libre libreview freestyle abbott carelink medtronic guardian nightscout "
    "glooko tidepool tandem eversense xdrip apple health zephyr empatica fitbit garmin polar "
    "phone reader receiver device actigraph actiheart oura whoop withings samsung "
    "myfitbitdata takeout labfront connect monitor monitoring wellness epoch epochs respiration "
    "bbi pulse stage summary daily samsunghealth jsons embrace embraceplus digital biomarkers "
    "actilife agd"
)
WATCH_MAKERS = "fitbit garmin oura actigraph actiheart whoop withings samsung embrace"
CGM_MAKERS = "dexcom libre"
D1NAMO_ARCHIVE = re.compile(r"(?i)(diabetes|healthy)_subset.*")
# These folders are parts of one patient's data in D1NAMO, and never patients.
RECORDING_PARTS = re.compile(r"sensor_data|food_pictures|\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d")
# Whole names of vendors' folders, whose words (DI, my, participant) might otherwise be a person's.
VENDOR_FOLDERS = re.compile(
    r"(?i)DI[-_]CONNECT(?:-[a-z-]+)?|participant_data|my_whoop_data[\d_]*|aggregated_per_minute"
)
EXPORT_PIECE = re.compile(r"cgm_data_\d+\.csv")  # Glooko cuts a long export into several files
MAY_BE_EMPTY = re.compile(
    r"(?i)(?:tags|ibi)\..*"
)  # Empatica writes these even with nothing in them


def d1namo_patient(archive: str, folder: str) -> str:
    """Name a patient of D1NAMO, whose two subsets both number their people from 001."""
    return f"healthy-{folder}" if archive.lower().startswith("healthy") else folder
