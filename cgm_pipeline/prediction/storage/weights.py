"""The pretrained network as JSON: in the package, and inside every model that builds on it."""

from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.prediction.inputs import situation
from cgm_pipeline.prediction.models.pretrained import LOW_ODDS, Pretrained

FORMAT, FORMAT_VERSION = "cgm-pipeline forecaster", 1
FOLDER = Path(__file__).parents[1] / "weights"
WEIGHTS_FILE, SEEN_FILE = "forecaster.json", "seen_readings.json"
CREDIT = (
    "Trained on BrisT1D-Open (James et al. 2025, CC BY 4.0), PhysioCGM (Quamer et al. 2025, "
    "CC0 1.0), Hall et al. 2018 (CC BY 4.0) and Colás et al. 2019 (CC BY 4.0)."
)
Json = dict[str, Any]


@cache
def shipped_network() -> Pretrained:
    return network_from(read_json(FOLDER / WEIGHTS_FILE))


def save_weights(network: Pretrained, path: Path) -> None:
    write_json(path, network_content(network))


def network_content(network: Pretrained) -> Json:
    versions = {"format_version": FORMAT_VERSION, "inputs_version": situation.VERSION}
    return {"format": FORMAT, **versions, "credit": CREDIT, **asdict(network)}


def network_from(content: Json) -> Pretrained:
    kind = content["format"], content["format_version"], content["inputs_version"]
    weights, biases = (list(map(numbers, content[key])) for key in ("weights", "biases"))
    sizes = [situation.COLUMNS, *(len(bias) for bias in biases[:-1]), LOW_ODDS + 1]
    fits = [(w.shape, b.shape) for w, b in zip(weights, biases, strict=True)] == [
        ((sizes[layer], size), (size,)) for layer, size in enumerate(sizes[1:])
    ]
    if kind != (FORMAT, FORMAT_VERSION, situation.VERSION) or not fits:
        raise ValueError
    chances = numbers([content["warning_chance"], content["slow_warning_chance"]])
    return Pretrained(weights, biases, *chances.tolist())


def numbers(values: list[Any]) -> np.ndarray:
    array = np.array(values, float)
    if not np.isfinite(array).all():
        raise ValueError
    return array
