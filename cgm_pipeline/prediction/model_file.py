"""A patient's model as JSON: numbers and settings, nothing that runs."""

from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cgm_pipeline.errors import InputError
from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.prediction.examples import Examples, Layout
from cgm_pipeline.prediction.model import Model
from cgm_pipeline.prediction.predictor import Predictor, Tree
from cgm_pipeline.readers.options import Reading
from cgm_pipeline.solvers.gaussian import Gaussian
from cgm_pipeline.windows.recipe import Recipe

FORMAT, FORMAT_VERSION = "cgm-pipeline model", 1
MAX_SIZE = 10_000  # minutes or lags


def save_model(model: Model, path: Path) -> None:
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "label": model.label,
        "utc_hours": model.utc_hours,
        "reading": model.reading.model_dump(),
        "recipe": model.recipe.model_dump(),
        "horizons": [asdict(layout) | asdict(fitted) for layout, fitted in model.horizons.values()],
    }
    write_json(path, content)


def load_model(path: str | PathLike[str]) -> Model:
    """Open a `model.json` of this or any earlier release, or the folder that holds one.

    Returns
    -------
    Model
        Its ``predict(glucose, wearables)`` gives the rows of ``cgm-pipeline predict``.
    """
    path = Path(path)
    if path.is_dir():
        path /= "model.json"
    remedy = "Give a data/processed/<patient>/model.json"
    try:
        content = read_json(path)
        if content["format"] != FORMAT:
            raise ValueError
        if (version := content["format_version"]) <= FORMAT_VERSION:
            return _from_content(content)
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", remedy) from None
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise InputError(path, "it is not a model file, or it is damaged", remedy) from None
    cause = f"it has format version {version}, and this release reads up to {FORMAT_VERSION}"
    raise InputError(path, cause, "Upgrade cgm-pipeline")


def _from_content(content: dict[str, Any]) -> Model:
    reading, recipe = Reading(**content["reading"]), Recipe(**content["recipe"])
    horizons = {}
    for entry in content["horizons"]:
        sizes = [int(entry.pop(key)) for key in ("horizon_min", "step_min", "lags")]
        threshold = entry.pop("threshold")
        layout = Layout(
            sizes[0], sizes[1], sizes[2], None if threshold is None else float(threshold)
        )
        if min(sizes) < 0 or max(sizes) > MAX_SIZE:
            raise ValueError
        gaussian = Gaussian(**{k: np.array(v, float) for k, v in entry.pop("gaussian").items()})
        arrays = np.array(entry.pop("columns"), int), np.array(entry.pop("coef"), float)
        trees = [_tree(fields) for fields in entry.pop("trees")]
        numbers = {key: float(value) for key, value in entry.items()}
        predictor = Predictor(arrays[0], gaussian, arrays[1], trees=trees, **numbers)
        _try_out(predictor, layout.lags, recipe.slots * len(reading.features or []))
        horizons[layout.horizon_min] = (layout, predictor)
    if not horizons:
        raise ValueError
    return Model(reading, recipe, horizons, str(content["label"]), content.get("utc_hours"))


def _tree(fields: dict[str, list[float]]) -> Tree:
    kinds = {"feature": int, "threshold": float, "left": int, "right": int, "value": float}
    arrays: dict[str, np.ndarray] = {
        name: np.array(fields[name], kind) for name, kind in kinds.items()
    }
    tree, nodes = Tree(**arrays), np.arange(len(fields["value"]))
    children = np.array([tree.left, tree.right])[:, tree.left >= 0]
    # Children after their parents: no walk can loop.
    ordered = (children > nodes[tree.left >= 0]) & (children < nodes.size)
    if any(array.shape != nodes.shape for array in arrays.values()) or not ordered.all():
        raise ValueError
    return tree


def _try_out(predictor: Predictor, lags: int, wearable: int) -> None:
    """Shapes that do not fit raise here, and not half-way through a prediction."""
    zero = np.zeros(1)
    row = Examples(zero, zero, zero, np.ones((1, lags)), np.ones((1, wearable)), zero)
    width = predictor.terms(row)[1].shape[1]
    fitting = all(0 <= tree.feature.min() <= tree.feature.max() < width for tree in predictor.trees)
    if not fitting or not np.isfinite(predictor.interval(row, predictor.predict(row))).all():
        raise ValueError
