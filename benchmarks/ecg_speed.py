"""A day of 250 Hz ECG against NeuroKit2, and the memory that measuring a long file takes.

NeuroKit2 runs in a throwaway environment, or in the one whose Python NEUROKIT_PYTHON names.
"""

import os
import sys
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from edfio import Edf, EdfSignal, Recording

from benchmarks.ecg_accuracy import records
from benchmarks.physionet import read_signal
from benchmarks.timing import against, cpu_seconds, measured, median_seconds
from cgm_pipeline import ecg_features
from cgm_pipeline.workflow.records import read_record

RATE_HZ, DAY_S = 250, 86_400
FIRST_DAY = date(2024, 5, 6)
LENGTHS_DAYS = (1, 4)
NEUROKIT = """
import sys, time
import neurokit2 as nk, numpy as np
signal = np.load(sys.argv[1])
started = time.process_time()
cleaned = nk.ecg_clean(signal, 250)
_, peaks = nk.ecg_peaks(cleaned, 250)
nk.ecg_delineate(cleaned, peaks, 250, method="prominence")
print(nk.__version__, time.process_time() - started)
"""


def report(data: Path) -> list[dict[str, str]]:
    """The day is the QT Database's records, end to end and repeated."""
    leads = (read_signal(record)[0] for record in records(data / "ecg/qtdb"))
    day = np.resize(np.concatenate([lead - np.median(lead) for lead in leads]), DAY_S * RATE_HZ)
    with TemporaryDirectory() as name:
        folder = Path(name)
        np.save(folder / "day.npy", day)
        _, printed = measured([_neurokit_python(folder), "-c", NEUROKIT, folder / "day.npy"])
        version, peer = printed.split()[-2], float(printed.split()[-1])
        (own,) = median_seconds(lambda: ecg_features(day, RATE_HZ), rounds=3, clock=cpu_seconds)
        rows = {
            "`ecg_features` on a day": f"{own:.1f} s of CPU",
            f"NeuroKit2 {version}": f"{peer:.1f} s of CPU",
            "Faster by": f"{peer / own:.1f}× (target {against(peer / own, 8)})",
        }
        for days in LENGTHS_DAYS:
            rows[f"Peak memory, an EDF file of {days} d"] = _memory(folder / str(days), day, days)
    return [{"Measure": measure, "Result": result} for measure, result in rows.items()]


def _neurokit_python(folder: Path) -> str:
    if given := os.environ.get("NEUROKIT_PYTHON"):
        return given
    python = str(folder / "venv/bin/python")
    measured([sys.executable, "-m", "venv", folder / "venv"])
    measured([python, "-m", "pip", "install", "--quiet", "neurokit2"])
    return python


def _memory(folder: Path, day: np.ndarray, days: int) -> str:
    """Of the rules `ingest` and `beats`, as their own records give it."""
    patient = folder / "data/patient"
    patient.mkdir(parents=True)
    lead = EdfSignal(day, RATE_HZ, label="ECG", physical_dimension="mV")
    content = Edf([lead], recording=Recording(startdate=FIRST_DAY)).to_bytes()
    with (patient / "ecg.edf").open("wb") as file:
        file.write(content[:236] + b"%-8d" % (days * DAY_S) + content[244:512])
        file.writelines([content[512:]] * days)
    times = pd.date_range(FIRST_DAY, periods=288 * days, freq="5min")
    glucose = pd.DataFrame({"time": times, "glucose_mgdl": 100 + np.arange(times.size) % 50})
    glucose.to_csv(patient / "glucose.csv", index=False)
    command = [sys.executable, "-m", "cgm_pipeline", "run", patient.parent]
    target = "reports/patient/beats.csv"
    measured([*command, target, "--workdir", folder / "work", "--config", "features=qtc_ms"])
    kept = folder / "work/data/interim/patient"
    peaks = {rule: read_record(kept / rule).peak_mb for rule in ("ingest", "beats")}
    return ", ".join(f"`{rule}` {megabytes} MB" for rule, megabytes in peaks.items())
