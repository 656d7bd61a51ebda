"""The names of Zephyr's files and folders, and of the columns that the paper uses."""

import re
from pathlib import PurePosixPath

from cgm_pipeline.data.reading import Quality
from cgm_pipeline.data.stream import Published
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.raw.format import Naming

RECORDING_NAME = re.compile(r"(\d{4})_(\d\d)_(\d\d)-\d\d_\d\d_\d\d")
PAPER = Published(
    ["EcgWaveform", "ECGAmplitude"],
    Quality(column="ECGNoise", bad="high"),
    {"EcgWaveform": "*_ECG.csv", "ECGAmplitude": "*_Summary.csv", "ECGNoise": "*_Summary.csv"},
)


def recording_name(source: Source) -> str:
    found = RECORDING_NAME.search(source.name)
    return found[0] if found else PurePosixPath(source.relative or source.path).parent.name


NAMING = Naming(
    device="Zephyr",
    files=re.compile(r"(?i)\d_(?:summary|ecg|breathing|accel|rr|bb)\.csv(?:\.gz)?$"),
    always_written=re.compile(r"(?i)_(?:ecg|summary)\."),
    folders=re.compile(f"sensor_data|food_pictures|{RECORDING_NAME.pattern}"),
    recording=recording_name,
)
