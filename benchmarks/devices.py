"""`read_patient` on a simulated year of each device beside a CGM, and on a tenth of that year.

Each is read in a process of its own. The seconds are CPU time, without that of the imports.
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.device_files import WRITERS, cgm
from benchmarks.timing import measured
from cgm_pipeline import read_patient
from cgm_pipeline.workflow.job import peak_mb

YEAR, TARGET_MB = 370, 1000
SHORTER = {"fit": 60, "embraceplus_avro": 30}  # a year of either takes minutes to decode


def report() -> list[dict[str, str]]:
    return [row(name) for name in WRITERS]


def row(name: str) -> dict[str, str]:
    days = SHORTER.get(name, YEAR)
    (tenth, least, _), (whole, peak, size) = _measure(name, days // 10), _measure(name, days)
    return {
        "Device": name,
        "Days": str(days),
        "Files": f"{size:.0f} MB",
        "Time": f"{whole:.1f} s",
        "Against a tenth": f"{whole / tenth:.1f}×",
        "A tenth's memory": f"{least:.0f} MB",
        "Peak memory": f"{peak:.0f} MB" + ", missed" * (peak > TARGET_MB),
    }


def _measure(name: str, days: int) -> list[float]:
    """Return the seconds, the peak megabytes and the megabytes of the files."""
    with TemporaryDirectory() as temporary:
        folder = Path(temporary, "patient")
        cgm(folder, days)
        WRITERS[name](folder, days)
        size = sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6
        printed = measured([sys.executable, "-m", __name__, folder])[1]
    return [*map(float, printed.split()), size]


if __name__ == "__main__":
    started = time.process_time()
    patient = read_patient(sys.argv[1], timezone="UTC")
    assert {"heart_rate", "steps"} <= patient.series.keys()
    print(time.process_time() - started, peak_mb())
