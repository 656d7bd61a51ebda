"""All CGM metrics for a simulated year, against iglu-python, and for ten times the data.

iglu-python is GPL, so it goes into a temporary environment of its own. To reuse one, set
IGLU_PYTHON to its interpreter.
"""

import json
import os
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.timing import against, cpu_seconds, measured, median_seconds
from cgm_pipeline.glycemia.metrics.row import cgm_metrics

PEER = "iglu-python==0.4.3"


def simulated(days: int) -> pd.DataFrame:
    """Five-minute readings with a few seconds of jitter, lost readings, and sensor changes."""
    rng, count = np.random.default_rng(0), 288 * days
    swings = np.convolve(rng.normal(size=count), np.hanning(48), "same")
    mgdl = (140 * np.exp(0.35 * swings / swings.std()) + rng.normal(0, 2, count)).clip(40, 400)
    seconds = 300 * np.arange(count) + 100 + rng.integers(3, size=count)
    time = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, unit="s")
    worn = (rng.random(count) > 0.02) & (np.arange(count) % 2880 < 2832)
    return pd.DataFrame({"time": time, "glucose_mgdl": mgdl.round()})[worn]


def _peer_python(folder: Path) -> str | Path:
    if python := os.environ.get("IGLU_PYTHON"):
        return python
    measured([sys.executable, "-m", "venv", folder])
    measured([folder / "bin/python", "-m", "pip", "install", PEER])
    return folder / "bin/python"


def report() -> list[dict[str, str]]:
    year, decade = simulated(365), simulated(3650)
    with TemporaryDirectory() as name:
        file, script = Path(name, "year.csv"), Path(__file__).with_name("iglu_peer.py")
        year.to_csv(file, index=False)
        peer = json.loads(measured([_peer_python(Path(name, "peer")), "-I", script, file])[1])
    contenders = (partial(cgm_metrics, glucose) for glucose in (year, decade))
    one, ten = median_seconds(*contenders, clock=cpu_seconds)
    theirs = pd.Series(peer["values"])
    apart = (
        cgm_metrics(year, episode_grid="midnight")[theirs.index].astype(float) / theirs - 1
    ).abs()
    speed = peer["seconds"] / one
    rows = [
        (f"a year ({len(year):,} readings)", f"{one:.3f} s", ""),
        (f"the same with {PEER}", f"{peer['seconds']:.1f} s, {speed:.0f}×", against(speed, 5)),
        ("ten years", f"{ten:.2f} s, {ten / one:.1f}×", "12×, missed" if ten > 12 * one else "12×"),
        (
            f"largest difference in {apart.size} metrics",
            f"{apart.max():.4%} ({apart.idxmax()})",
            "",
        ),
    ]
    return [dict(zip(("Task", "Result", "Target"), row, strict=True)) for row in rows]
