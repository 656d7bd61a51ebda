"""A patient's model as JSON: numbers and settings, nothing that runs."""

from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np

from cgm_pipeline.errors import InputError
from cgm_pipeline.formats.options import Reading
from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.prediction.inputs.examples import RowShape, Signals, make_examples
from cgm_pipeline.prediction.model import Clock, Model
from cgm_pipeline.prediction.models.format1 import Tree, TreePredictor
from cgm_pipeline.prediction.models.intervals import Band
from cgm_pipeline.prediction.models.lows import LowWarning
from cgm_pipeline.prediction.models.network import Network, Scaling
from cgm_pipeline.prediction.models.predictor import Blend, Predictor
from cgm_pipeline.prediction.models.regression import Linear, Regression
from cgm_pipeline.solvers.gaussian import Gaussian
from cgm_pipeline.windows.recipe import Recipe

FORMAT, FORMAT_VERSION = "cgm-pipeline model", 2
MAX_SIZE = 10_000  # minutes or lags
Json = dict[str, Any]


def save_model(model: Model, path: Path) -> None:
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "label": model.label,
        "clock": model.clock,
        "low_warning": model.low_warning and asdict(model.low_warning),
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
        Its ``predict(glucose, wearables, events)`` gives the rows of ``cgm-pipeline predict``.
    """
    path = Path(path)
    if path.is_dir():
        path /= "model.json"
    remedy = "Give a data/processed/<patient>/model.json"
    try:
        if not path.stat().st_size:
            raise EOFError
        content = read_json(path)
        if content["format"] != FORMAT:
            raise ValueError
        if (version := content["format_version"]) <= FORMAT_VERSION:
            return _from_content(content)
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", remedy) from None
    except EOFError:
        cause = "it is empty, as when a run had too little data to train on"
        raise InputError(path, cause, "See reports/status.csv") from None
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise InputError(path, "it is not a model file, or it is damaged", remedy) from None
    cause = f"it has format version {version}, and this release reads up to {FORMAT_VERSION}"
    raise InputError(path, cause, "Upgrade cgm-pipeline")


def predictor_from(entry: Json) -> Predictor:
    blend, band = entry["blend"], entry["band"]
    regressions = [regression_from(fields) for fields in blend["regressions"]]
    return Predictor(
        Blend(regressions, [float(share) for share in blend["shares"]]),
        Band(_scaling(band["scaling"]), _numbers(band["coef"]), float(band["factor"])),
    )


def regression_from(fields: Json) -> Regression:
    return Regression(
        _linear(fields["linear"]),
        _network(fields["network"]),
        _network(fields["log_network"]) if fields["log_network"] else None,
        bool(fields["pooled"]),
        float(fields["linear_weight"]),
        float(fields["network_weight"]),
    )


def _from_content(content: Json) -> Model:
    reading, recipe = Reading(**content["reading"]), Recipe(**content["recipe"])
    first_format = content["format_version"] == 1
    horizons = {}
    for entry in content["horizons"]:
        layout = _layout(entry)
        predictor = _tree_predictor(entry) if first_format else predictor_from(entry)
        _try_out(predictor, layout, recipe.slots * len(reading.features or []))
        horizons[layout.horizon_min] = (layout, predictor)
    if not horizons:
        raise ValueError
    model = Model(reading, recipe, horizons, str(content["label"]))
    if first_format:
        return model
    if content["clock"] not in get_args(Clock):
        raise ValueError
    warning = content["low_warning"]
    if warning is not None:
        warning = LowWarning(int(warning["horizon_min"]), float(warning["threshold_mgdl"]))
        if not warning.horizon_min:
            raise ValueError
    return replace(model, clock=content["clock"], low_warning=warning)


def _layout(entry: Json) -> RowShape:
    horizon, step, lags = (int(entry[key]) for key in ("horizon_min", "step_min", "lags"))
    if min(horizon, step, lags) < 0 or max(horizon, step, lags) > MAX_SIZE:
        raise ValueError
    threshold = entry["threshold"]
    return RowShape(horizon, step, lags, None if threshold is None else float(threshold))


def _numbers(values: list[Any]) -> np.ndarray:
    array = np.array(values, float)
    if not np.isfinite(array).all():
        raise ValueError
    return array


def _linear(fields: Json) -> Linear:
    gaussian = fields["gaussian"]
    return Linear(
        np.array(fields["columns"], int),
        Gaussian(_numbers(gaussian["mean"]), _numbers(gaussian["covariance"])),
        _numbers(fields["coef"]),
        float(fields["centre"]),
        float(fields["noise_variance"]),
    )


def _scaling(fields: Json) -> Scaling:
    return Scaling(_numbers(fields["centre"]), _numbers(fields["scale"]))


def _network(fields: Json) -> Network:
    weights, biases = (list(map(_numbers, fields[key])) for key in ("weights", "biases"))
    return Network(_scaling(fields["scaling"]), weights, biases)


def _tree_predictor(entry: Json) -> TreePredictor:
    kinds = {"feature": int, "threshold": float, "left": int, "right": int, "value": float}
    trees = [
        Tree(*(np.array(fields[name], kind) for name, kind in kinds.items()))
        for fields in entry["trees"]
    ]
    numbers = (float(entry[key]) for key in ("linear_weight", "tree_weight", "interval_factor"))
    return TreePredictor(_linear(entry), trees, *numbers)


def _try_out(predictor: Predictor | TreePredictor, layout: RowShape, wearable: int) -> None:
    """Shapes that do not fit raise here, and not half-way through a prediction."""
    row = make_examples(Signals(np.zeros(1, np.int64), np.ones(1)), layout)
    row = replace(row, wearable=np.ones((1, wearable)), logs=np.ones_like(row.logs))
    if not np.isfinite(predictor.interval(row, predictor.predict(row))).all():
        raise ValueError
