"""Beats, QT and the quality threshold, against cardiologists' marks and a strap's own beats."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.physionet import marked_beats, marked_intervals, read_signal
from cgm_pipeline import ecg_features, find_beats, read_wearable
from cgm_pipeline.data.selection import DEFAULT_THRESHOLD

LEADS = ("first", "second")
MATCH_S = 0.15
NOISE_GAINS = (0.15, 0.3, 0.6, 1, 2)  # of the `em` record, added to a signal in mV


def report(data: Path) -> list[dict[str, str]]:
    from sleepecg import detect_heartbeats

    folder = data / "ecg"
    mitdb, (designed_on, set_aside) = records(folder / "mitdb"), split(folder / "qtdb")
    results = {}
    for lead, name in enumerate(LEADS):
        ours, peer = (beat_f1(mitdb, find, lead) for find in (find_beats, detect_heartbeats))
        results[f"Beats, {name} lead"] = f"F1 {ours:.2%}; sleepecg {peer:.2%}"
    groups = {"designed on": designed_on, "set aside": set_aside, "all": designed_on + set_aside}
    for lead, name in enumerate(LEADS):
        by_record = {record: qt_errors(record, lead) for record in groups["all"]}
        for label, group in groups.items():
            errors = pd.concat(by_record[record] for record in group)
            results[f"QT, {name} lead, {len(group)} records ({label})"] = (
                f"{errors.mean():+.0f} ± {errors.std():.0f} ms, "
                f"on {errors.notna().mean():.0%} of beats"
            )
    minutes = noisy_minutes(mitdb, folder / "nstdb/em")
    for gain, mixed in minutes.groupby("gain"):
        kept = mixed[mixed["kept"]]
        results[f"Noise × {gain:g}"] = (
            f"{len(kept)} of {len(mixed)} minutes kept; {(kept['error'] > 5).sum()} over 5 bpm off"
        )
    clean = minutes[minutes["gain"] == 0].groupby("record")["kept"].mean()
    results["Kept without added noise"] = "; ".join(f"{n}: {s:.0%}" for n, s in clean.items())
    zephyr = read_wearable(next((folder / "devices").glob("*_ECG.csv")))
    results["Zephyr strip"] = f"{find_beats(zephyr['EcgWaveform'], 250).size} beats"
    errors = polar_errors(folder / "devices/polar_h10.csv")
    results["Polar H10"] = (
        f"{(errors <= 2).sum()} of {errors.size} minutes within 2 bpm; at most {errors.max():.1f}"
    )
    return [{"Check": check, "Result": result} for check, result in results.items()]


def records(folder: Path) -> list[Path]:
    return sorted(header.with_suffix("") for header in folder.glob("*.hea"))


def split(folder: Path) -> tuple[list[Path], list[Path]]:
    """Every third record, by name, was set aside while QT was first designed."""
    everything = records(folder)
    set_aside = everything[2::3]
    return [record for record in everything if record not in set_aside], set_aside


def beat_f1(
    paths: Iterable[Path], find: Callable[[np.ndarray, float], np.ndarray], lead: int = 0
) -> float:
    """Each mark is matched once at most."""
    matched = total = 0
    for record in paths:
        signal, rate = read_signal(record, lead)
        found, marks = find(signal, rate), marked_beats(record)
        nearest = np.searchsorted((marks[1:] + marks[:-1]) / 2, found)
        matched += np.unique(nearest[np.abs(marks[nearest] - found) <= MATCH_S * rate]).size
        total += found.size + marks.size
    return 2 * matched / total


def qt_errors(record: Path, lead: int = 0) -> pd.Series:
    """In ms, for each marked beat: its minute's QT less its own. NaN where the minute has none."""
    (signal, rate), marks = read_signal(record, lead), marked_intervals(record)
    by_minute = ecg_features(signal, rate)["qt_ms"].to_numpy()
    marked_ms = 1000 * (marks["t_end"] - marks["onset"]) / rate
    return by_minute[(marks["beat"] // (60 * rate)).astype(int)] - marked_ms


def noisy_minutes(
    paths: Iterable[Path], noise_record: Path, gains: Iterable[float] = (0, *NOISE_GAINS)
) -> pd.DataFrame:
    """For each whole minute at each gain: whether it is `kept`, and its heart rate's `error`."""
    noise, tables = read_signal(noise_record)[0], []
    for record in paths:
        signal, rate = read_signal(record)
        seconds = pd.Series(marked_beats(record) / rate)
        true_bpm = seconds.groupby(seconds // 60).agg(lambda beats: 60 / beats.diff().mean())
        whole = int(signal.size // (60 * rate))
        for gain in gains:
            minutes = ecg_features(signal + gain * noise, rate)[:whole]
            columns = {
                "record": record.name,
                "gain": gain,
                "kept": minutes["beat_quality"] >= DEFAULT_THRESHOLD,
                "error": (minutes["heart_rate_bpm"] - true_bpm.to_numpy()[:whole]).abs(),
            }
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def polar_errors(path: Path) -> pd.Series:
    """In bpm, for each minute, against the mean of the strap's own intervals."""
    table = read_wearable(path)
    seconds = (table["time"] - table["time"].iloc[0]).dt.total_seconds()
    own = 60_000 / table["rr"].groupby(seconds // 60).mean().to_numpy()
    return (ecg_features(table["ecg"], 1 / seconds.diff().mean())["heart_rate_bpm"] - own).abs()
