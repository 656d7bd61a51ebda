"""A small simulated cohort, written as raw files in the D1NAMO layout."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from cgm_pipeline.cohort.discovery import SIMULATED_MARK
from cgm_pipeline.data.units import MGDL_PER_MMOL
from cgm_pipeline.datasets.demo_layout import DAYS, ECG_HZ, FIRST_DAY, PATIENTS, recordings
from cgm_pipeline.output import write_text

# By patient: how strongly the ECG amplitude follows glucose, and the share of time in motion.
_TRAITS = dict(zip(PATIENTS, [(0.5, 0.30), (0.2, 0.45), (0.0, 0.15)], strict=True))
_MINUTES = (DAYS + 1) * 1440


def write_patient(folder: Path, patient: str) -> None:
    rng = np.random.default_rng([2014, PATIENTS.index(patient)])
    glucose = _glucose_by_minute(rng)
    write_text(folder / SIMULATED_MARK, "Simulated by cgm-pipeline. No person was recorded.\n")
    _write_csv(folder / "glucose.csv", _cgm_table(glucose, rng))
    for name, (start, seconds) in recordings(patient).items():
        summary, ecg = _recording(pd.Timestamp(start), seconds, glucose, *_TRAITS[patient], rng)
        _write_csv(folder / "sensor_data" / name / f"{name}_Summary.csv", summary)
        _write_csv(folder / "sensor_data" / name / f"{name}_ECG.csv", ecg)


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def _drift(size: int, memory: float, rng: np.random.Generator) -> np.ndarray:
    """Unit-variance noise that forgets over `memory` samples."""
    keep = np.exp(-1 / memory)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=size))


def _glucose_by_minute(rng: np.random.Generator) -> np.ndarray:
    minutes = np.arange(_MINUTES)
    level = 115 + 30 * np.convolve(_drift(_MINUTES, 240, rng), np.ones(30) / 30, "same")
    for meal in (np.arange(DAYS + 1)[:, None] * 1440 + [450, 750, 1140]).ravel():
        since = np.maximum(minutes - meal - rng.normal(0, 35), 0) / rng.uniform(40, 70)
        level += rng.uniform(40, 130) * since**2 * np.exp(2 * (1 - since))
    return level


def _cgm_table(glucose: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    minutes = np.arange(4, DAYS * 1440, 5)
    for start in rng.integers(minutes.size, size=5):  # lost signal
        minutes = np.delete(minutes, slice(start, start + rng.integers(2, 14)))
    sticks = rng.integers(DAYS * 1440, size=8)
    kinds = np.repeat(["cgm", "manual"], [minutes.size, sticks.size])
    minutes = np.r_[minutes, sticks]
    mmol = (glucose[minutes] + rng.normal(0, 2.5, minutes.size)) / MGDL_PER_MMOL
    times = pd.Timestamp(FIRST_DAY) + pd.to_timedelta(minutes, "min")
    columns = {"date": times.date, "time": times.time, "glucose": mmol.clip(2.2, 22.2).round(1)}
    return pd.DataFrame({**columns, "type": kinds, "comments": ""}).sort_values(["date", "time"])


def _recording(
    start: pd.Timestamp,
    seconds: int,
    glucose: np.ndarray,
    coupling: float,
    restless: float,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    elapsed = np.arange(seconds)
    minute = (start - pd.Timestamp(FIRST_DAY)).total_seconds() / 60 + elapsed / 60
    level = (np.interp(minute, np.arange(_MINUTES), glucose) - 140) / 45
    # Movement comes in bursts, and raises both the noise and the spread of the signals.
    motion = _drift(seconds, 70, rng)
    moving = motion > np.quantile(motion, 1 - restless)
    shake = np.where(moving, 2.5, 1.0)
    amplitude = 0.002 + 2e-4 * (
        coupling * level + 0.5 * _drift(seconds, 600, rng) + 0.6 * shake * rng.normal(size=seconds)
    )
    noise = np.where(moving, 3e-4, 7e-5) * rng.lognormal(0, 0.45, seconds)
    amplitude[:4] = noise[:4] = 0  # start-up
    heart = (72 + 14 * moving + 5 * _drift(seconds, 200, rng)).round()
    summary = pd.DataFrame(
        {
            "Time": _device_stamps(start, elapsed * 1000),
            "HR": np.where(motion > 2, 0, heart).astype(int),
            "BR": (15 + 2 * _drift(seconds, 100, rng)).round(1),
            "ECGAmplitude": np.char.mod("%.5f", np.abs(amplitude)),
            "ECGNoise": np.char.mod("%.5f", noise),
        }
    )
    second_of = np.repeat(elapsed, ECG_HZ)
    beat = np.cumsum(heart[second_of] / 60 / ECG_HZ) % 1
    wave = 1980 + 5e4 * amplitude[second_of] * np.exp(-(((beat - 0.5) / 0.08) ** 2))
    wave += shake[second_of] * rng.normal(0, 25, second_of.size)
    millis = np.arange(second_of.size) * (1000 // ECG_HZ)
    ecg = pd.DataFrame({"Time": _device_stamps(start, millis), "EcgWaveform": wave.astype(int)})
    gap = rng.integers(seconds // 4, seconds // 2)
    recorded = (elapsed < gap) | (elapsed > gap + 900)  # the strap is off for a quarter of an hour
    return summary[recorded], ecg[recorded[second_of]]


def _device_stamps(start: pd.Timestamp, millis: np.ndarray) -> pd.Series:
    iso = pd.Series(np.datetime_as_string(np.datetime64(start, "ms") + millis), dtype="str")
    return iso.str.replace(r"(....)-(..)-(..)T", r"\3/\2/\1 ", regex=True)
