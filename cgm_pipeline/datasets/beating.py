"""A small simulated cohort whose ECG has a heartbeat. In one patient, QT follows glucose.

The effect is far stronger than any reported in people, so that a day of ECG can show it.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from edfio import Edf, EdfSignal, Recording

from cgm_pipeline.cohort.discovery import SIMULATED_MARK
from cgm_pipeline.datasets.beating_layout import (
    DAYS,
    ECG_HZ,
    FIRST_DAY,
    PATIENTS,
    RECORDING_S,
    recordings,
)
from cgm_pipeline.output import atomic, write_text


@dataclass(frozen=True)
class _Heart:
    qtc_ms_per_mgdl: float
    resting_bpm: float
    ectopic_share: float
    lead_sign: int


_HEARTS = dict(
    zip(
        PATIENTS,
        [_Heart(-0.35, 66, 0.002, 1), _Heart(0, 74, 0.02, 1), _Heart(0, 61, 0.002, -1)],
        strict=True,
    )
)
# Each wave's centre from the R peak and its width, in seconds, and its height in mV.
_P_Q_R_S = [(-0.16, 0.022, 0.12), (-0.03, 0.009, -0.1), (0, 0.011, 1.1), (0.032, 0.01, -0.25)]
_ECTOPIC = [(0, 0.028, -1.4), (0.24, 0.055, 0.45)]
_T_WIDTH_S = 0.04
_QT_BEYOND_T_PEAK_S = 0.155  # Q's onset before the R peak, and the T wave's end after its own
_MINUTES = np.arange(DAYS * 1440)


def write_patient(folder: Path, patient: str) -> None:
    rng = np.random.default_rng([2024, PATIENTS.index(patient)])
    glucose = _glucose_by_minute(rng)
    readings = {
        "time": pd.Timestamp(FIRST_DAY) + pd.to_timedelta(_MINUTES[::5], "min"),
        "glucose_mgdl": rng.normal(glucose[::5], 2.5).round().astype(int),
    }
    write_text(folder / SIMULATED_MARK, "Simulated by cgm-pipeline. No person was recorded.\n")
    write_text(folder / "glucose.csv", pd.DataFrame(readings).to_csv(index=False))
    for name, start in recordings().items():
        minutes = ((start - FIRST_DAY).total_seconds() + np.arange(RECORDING_S)) / 60
        ecg = _ecg(np.interp(minutes, _MINUTES, glucose), _HEARTS[patient], rng)
        lead = EdfSignal(ecg, ECG_HZ, label="ECG", physical_dimension="mV", physical_range=(-8, 8))
        edf = Edf([lead], recording=Recording(startdate=start.date()), starttime=start.time())
        with atomic(folder / name) as partial:
            edf.write(partial)


def _wander(at: np.ndarray, step: float, rng: np.random.Generator) -> np.ndarray:
    """Noise of about unit size at the rising times `at`, which forgets over a few `step`s."""
    knots = np.arange(at[0], at[-1] + step, step / 4)
    kernel = np.hanning(13) / np.linalg.norm(np.hanning(13))
    return np.interp(at, knots, np.convolve(rng.normal(size=knots.size + 12), kernel, "valid"))


def _glucose_by_minute(rng: np.random.Generator) -> np.ndarray:
    lunch = np.exp(-(((_MINUTES % 1440 - 810) / 60) ** 2))
    swings = 0.22 * _wander(_MINUTES, 60, rng) + 0.15 * _wander(_MINUTES, 25, rng)
    return 120 * np.exp(0.25 * lunch + swings)


def _ecg(glucose: np.ndarray, heart: _Heart, rng: np.random.Generator) -> np.ndarray:
    """`glucose` has a value for each second."""
    seconds = np.arange(RECORDING_S)
    bpm = heart.resting_bpm + 5 * _wander(seconds, 200, rng) + 1.2 * _wander(seconds, 5, rng)
    phase = np.cumsum(bpm / 60)
    beats = np.interp(np.arange(2, phase[-1] - 2), phase, seconds)
    beats += 0.018 * np.exp(0.3 * _wander(beats, 300, rng)) * np.sin(1.5 * beats)  # breathing
    cycle = 60 / np.interp(beats, seconds, bpm)
    ectopic = rng.random(beats.size) < heart.ectopic_share
    beats[ectopic] -= 0.35 * cycle[ectopic]

    # QT wanders in everyone, so that only its tie to glucose sets one patient apart.
    qtc_ms = 405 + heart.qtc_ms_per_mgdl * (np.interp(beats, seconds, glucose) - 130)
    qtc_ms += (3 if heart.qtc_ms_per_mgdl else 10) * _wander(beats, 600, rng)
    t_peaks = beats + qtc_ms / 1000 * np.cbrt(cycle) - _QT_BEYOND_T_PEAK_S
    t_heights = 0.32 + 0.03 * _wander(beats, 400, rng)

    ecg = rng.normal(0, 0.012, RECORDING_S * ECG_HZ)
    for chosen, waves in ((~ectopic, _P_Q_R_S), (ectopic, _ECTOPIC)):
        for centre, width, height in waves:
            _add_waves(ecg, beats[chosen] + centre, width, height)
    _add_waves(ecg, t_peaks[~ectopic], _T_WIDTH_S, t_heights[~ectopic, None])
    ecg += 0.08 * _wander(np.arange(ecg.size), 2 * ECG_HZ, rng)
    _disturb(ecg, rng)
    return (heart.lead_sign * ecg).clip(-8, 8)


def _add_waves(
    ecg: np.ndarray, centres: np.ndarray, width: float, heights: float | np.ndarray
) -> None:
    reach = round(4 * width * ECG_HZ)
    samples = np.round(centres * ECG_HZ).astype(int)[:, None] + np.arange(-reach, reach + 1)
    since = samples / ECG_HZ - centres[:, None]
    ecg[samples] += heights * np.exp(-0.5 * (since / width) ** 2)


def _disturb(ecg: np.ndarray, rng: np.random.Generator) -> None:
    """Movement, which buries the beats, and brief losses of contact."""
    for start in rng.integers(ecg.size - 100 * ECG_HZ, size=RECORDING_S // 3600):
        samples = np.arange(start, start + rng.integers(30, 100) * ECG_HZ)
        ecg[samples] += 0.7 * _wander(samples, 4, rng)
    for start in rng.integers(ecg.size, size=RECORDING_S // 300):
        ecg[start : start + rng.integers(4, 25) * ECG_HZ] = 0
