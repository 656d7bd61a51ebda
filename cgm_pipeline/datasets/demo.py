"""A small simulated cohort with planted effects, written as raw files.

Everyone has a CGM, a watch, a food log and a sleep diary. The first patient also has a chest strap
in the D1NAMO layout, as in the paper.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from cgm_pipeline.cohort.discovery import SIMULATED_MARK
from cgm_pipeline.data.units import MGDL_PER_MMOL
from cgm_pipeline.datasets.demo_layout import DAYS, ECG_HZ, FIRST_DAY, PATIENTS, recordings
from cgm_pipeline.datasets.living import Effects, Life, drift, live
from cgm_pipeline.output import write_text

# Fat has no effect. docs/tutorial.md lists these.
PLANTED = Effects(walk=-30, steps_after_meal=-4, carbs=5, protein=-3, fat=0, sleep=-10)
_SWING_MGDL = 12
# How strongly the strap's ECG amplitude follows glucose, and the share of its time in motion.
_COUPLING, _RESTLESS = 0.5, 0.30


def write_patient(folder: Path, patient: str) -> None:
    rng = np.random.default_rng([2014, PATIENTS.index(patient)])
    life = live(DAYS, PLANTED, rng, _SWING_MGDL)
    write_text(folder / SIMULATED_MARK, "Simulated by cgm-pipeline. No person was recorded.\n")
    _write_csv(folder / "glucose.csv", _cgm_table(life.mgdl, rng))
    _write_csv(folder / "watch.csv", _watch_table(life, rng))
    meals = life.meals.rename(columns={"minute": "time"})
    _write_csv(folder / "meals.csv", meals.assign(time=_times(meals["time"].to_numpy())))
    diary = {"bedtime": _times(life.sleeps[:, 0]), "wake_time": _times(life.sleeps[:, 1])}
    _write_csv(folder / "sleep.csv", pd.DataFrame(diary))
    for name, (start, seconds) in recordings(patient).items():
        summary, ecg = _recording(pd.Timestamp(start), seconds, life.mgdl, rng)
        _write_csv(folder / "sensor_data" / name / f"{name}_Summary.csv", summary)
        _write_csv(folder / "sensor_data" / name / f"{name}_ECG.csv", ecg)


def _write_csv(path: Path, table: pd.DataFrame) -> None:
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def _times(minutes: np.ndarray) -> pd.DatetimeIndex:
    return pd.Timestamp(FIRST_DAY) + pd.to_timedelta(minutes, "min")


def _watch_table(life: Life, rng: np.random.Generator) -> pd.DataFrame:
    minutes = np.arange(life.steps.size)
    pulse = (
        64 + 0.4 * life.steps + 4 * drift(minutes.size, 30, rng) + rng.normal(0, 2, minutes.size)
    )
    table = pd.DataFrame(
        {"time": _times(minutes), "heart_rate": pulse.round().astype(int), "steps": life.steps}
    )
    # The watch is charged each evening, and loses contact now and then.
    return table[(minutes % 1440 // 45 != 29) & (drift(minutes.size, 3, rng) < 1.3)]


def _cgm_table(glucose: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    minutes = np.arange(4, DAYS * 1440, 5)
    for start in rng.integers(minutes.size, size=5):  # lost signal
        minutes = np.delete(minutes, slice(start, start + rng.integers(2, 14)))
    sticks = rng.integers(DAYS * 1440, size=8)
    kinds = np.repeat(["cgm", "manual"], [minutes.size, sticks.size])
    minutes = np.r_[minutes, sticks]
    mmol = (glucose[minutes] + rng.normal(0, 2.5, minutes.size)) / MGDL_PER_MMOL
    times = _times(minutes)
    columns = {"date": times.date, "time": times.time, "glucose": mmol.clip(2.2, 22.2).round(1)}
    return pd.DataFrame({**columns, "type": kinds, "comments": ""}).sort_values(["date", "time"])


def _recording(
    start: pd.Timestamp, seconds: int, glucose: np.ndarray, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    elapsed = np.arange(seconds)
    minute = (start - pd.Timestamp(FIRST_DAY)).total_seconds() / 60 + elapsed / 60
    level = (np.interp(minute, np.arange(glucose.size), glucose) - 145) / 30
    # Movement comes in bursts, and raises both the noise and the spread of the signals.
    motion = drift(seconds, 70, rng)
    moving = motion > np.quantile(motion, 1 - _RESTLESS)
    shake = np.where(moving, 2.5, 1.0)
    amplitude = 0.002 + 2e-4 * (
        _COUPLING * level + 0.5 * drift(seconds, 600, rng) + 0.6 * shake * rng.normal(size=seconds)
    )
    noise = np.where(moving, 3e-4, 7e-5) * rng.lognormal(0, 0.45, seconds)
    amplitude[:4] = noise[:4] = 0  # start-up
    heart = (72 + 14 * moving + 5 * drift(seconds, 200, rng)).round()
    summary = pd.DataFrame(
        {
            "Time": _device_stamps(start, elapsed * 1000),
            "HR": np.where(motion > 2, 0, heart).astype(int),
            "BR": (15 + 2 * drift(seconds, 100, rng)).round(1),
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
