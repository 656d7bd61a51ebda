"""Whether the pretrained network learnt from a patient's readings, told by hashes of short runs."""

from base64 import b64decode, b64encode
from pathlib import Path

import numpy as np

from cgm_pipeline.data.twins import fingerprints
from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.prediction.storage.weights import FOLDER, SEEN_FILE

FORMAT, FORMAT_VERSION = "cgm-pipeline seen readings", 1
LEAST_BENDS = 8  # fewer than for twins, since one of the studies has a very smooth sensor
EVERY = 72  # readings: one run is kept for each six hours of a 5-minute sensor


def save_seen(traces: list[np.ndarray], path: Path) -> None:
    kept = []
    for mgdl in traces:
        hashes, starts = fingerprints(mgdl, LEAST_BENDS)
        order = np.argsort(starts)
        kept.append(hashes[order][np.unique(starts[order] // EVERY, return_index=True)[1]])
    packed = b64encode(np.unique(np.concatenate(kept)).astype("<u8").tobytes()).decode()
    write_json(path, {"format": FORMAT, "format_version": FORMAT_VERSION, "hashes": packed})


def was_trained_on(mgdl: np.ndarray, path: Path = FOLDER / SEEN_FILE) -> bool:
    """By the values alone, so other IDs, dates or units change nothing."""
    seen = np.frombuffer(b64decode(read_json(path)["hashes"]), "<u8")
    return bool(np.isin(fingerprints(mgdl, LEAST_BENDS)[0], seen).any())
