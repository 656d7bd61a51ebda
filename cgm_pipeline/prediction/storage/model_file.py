"""A patient's model as JSON: numbers and settings, nothing that runs."""

from dataclasses import asdict, replace
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import numpy as np

from cgm_pipeline.data.reading import Reading
from cgm_pipeline.errors import InputError
from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.prediction.inputs.examples import RowShape, Signals, make_examples
from cgm_pipeline.prediction.model import LearntClock, Model
from cgm_pipeline.prediction.models.adapted import Adapted, Affine, Extra, ExtraTerm
from cgm_pipeline.prediction.models.cohort import common_layout
from cgm_pipeline.prediction.models.estimate import Blend, Linear, Predictor, Regression
from cgm_pipeline.prediction.models.forecaster import Forecaster
from cgm_pipeline.prediction.models.format1 import Tree, TreePredictor
from cgm_pipeline.prediction.models.intervals import Band
from cgm_pipeline.prediction.models.lows import LowWarning
from cgm_pipeline.prediction.models.network import Network, Scaling
from cgm_pipeline.prediction.models.pretrained import MINUTES_AHEAD, Pretrained
from cgm_pipeline.prediction.storage.weights import (
    Json,
    network_content,
    network_from,
    numbers,
    shipped_network,
)
from cgm_pipeline.solvers.gaussian import Gaussian
from cgm_pipeline.windows.plan import Recipe
from cgm_pipeline.windows.slots import Slots

FORMAT, FORMAT_VERSION = "cgm-pipeline model", 3
MAX_SIZE = 10_000  # minutes or lags
PRETRAINED = "pretrained"


def save_model(model: Model, path: Path) -> None:
    """With its own copy of the pretrained network, since a later release may ship another."""
    networks = [
        fitted.network for _, fitted in model.horizons.values() if isinstance(fitted, Adapted)
    ]
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "label": model.label,
        "clock": model.clock,
        "low_warning": model.low_warning and asdict(model.low_warning),
        "reading": model.reading.model_dump(),
        "recipe": model.recipe.model_dump(),
        "horizons": [
            asdict(layout) | content_of(fitted) for layout, fitted in model.horizons.values()
        ],
        "network": network_content(networks[0]) if networks else None,
    }
    write_json(path, content)


def open_model(path: str | PathLike[str]) -> Model:
    """Open a model of any release, or the pretrained one."""
    if path == PRETRAINED:
        return _pretrained_model()
    path = Path(path)
    if path.is_dir():
        path /= "model.json"
    remedy = "Give a data/processed/<patient>/model.json, or the word pretrained"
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
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(path, "it is not a model file, or it is damaged", remedy) from None
    cause = f"it has format version {version}, and this release reads up to {FORMAT_VERSION}"
    raise InputError(path, cause, "Upgrade cgm-pipeline")


def content_of(fitted: Any) -> Json:
    """Without the network, which all horizons share."""
    if isinstance(fitted, Adapted):
        fields = {name: value for name, value in vars(fitted).items() if name != "network"}
        parts = {name: fields[name] and asdict(fields[name]) for name in ("own", "band")}
        return fields | parts | {"extras": list(map(asdict, fitted.extras))}
    return asdict(fitted)


def adapted_from(entry: Json, network: Pretrained) -> Adapted:
    extras = tuple(
        ExtraTerm(
            term["input"], _scaling(term["scaling"]), _affine(term["usual"]), numbers(term["coef"])
        )
        for term in entry["extras"]
    )
    if any(term.input not in get_args(Extra) for term in extras):
        raise ValueError
    own = _affine(entry["own"]) if entry["own"] else None
    sizes = int(entry["horizon_min"]), int(entry["changes"])
    return Adapted(network, *sizes, own, extras, _band(entry["band"]) if entry["band"] else None)


def _pretrained_model() -> Model:
    horizons = {
        h: (common_layout(h), Adapted(shipped_network(), h)) for h in MINUTES_AHEAD.tolist()
    }
    return Model(Reading(), Recipe(), horizons, clock="optional")


def _band(fields: Json) -> Band:
    return Band(_scaling(fields["scaling"]), numbers(fields["coef"]), float(fields["factor"]))


def _affine(fields: Json) -> Affine:
    return Affine(numbers(fields["coef"]), numbers(fields["intercept"]))


def _predictor(entry: Json) -> Predictor:
    blend = entry["blend"]
    regressions = [_regression(fields) for fields in blend["regressions"]]
    return Predictor(
        Blend(regressions, [float(share) for share in blend["shares"]]),
        _band(entry["band"]),
    )


def _regression(fields: Json) -> Regression:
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
    network = network_from(content["network"]) if content.get("network") else None
    horizons = {}
    for entry in content["horizons"]:
        layout = _layout(entry)
        predictor: Forecaster
        if network and layout.horizon_min:
            predictor = adapted_from(entry, network)
        else:
            predictor = _tree_predictor(entry) if first_format else _predictor(entry)
        _try_out(predictor, layout, (recipe.slots, len(reading.features or [])))
        horizons[layout.horizon_min] = (layout, predictor)
    if not horizons:
        raise ValueError
    model = Model(reading, recipe, horizons, str(content["label"]))
    if first_format:
        return model
    if content["clock"] not in get_args(LearntClock):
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
    threshold = None if entry["threshold"] is None else float(entry["threshold"])
    periods = {name: int(period) for name, period in entry.get("periods", {}).items()}
    return RowShape(horizon, step, lags, threshold, periods, bool(entry.get("windows")))


def _linear(fields: Json) -> Linear:
    gaussian = fields["gaussian"]
    return Linear(
        np.array(fields["columns"], int),
        Gaussian(numbers(gaussian["mean"]), numbers(gaussian["covariance"])),
        numbers(fields["coef"]),
        float(fields["centre"]),
        float(fields["noise_variance"]),
    )


def _scaling(fields: Json) -> Scaling:
    return Scaling(numbers(fields["centre"]), numbers(fields["scale"]))


def _network(fields: Json) -> Network:
    weights, biases = (list(map(numbers, fields[key])) for key in ("weights", "biases"))
    return Network(_scaling(fields["scaling"]), weights, biases)


def _tree_predictor(entry: Json) -> TreePredictor:
    kinds = {"feature": int, "threshold": float, "left": int, "right": int, "value": float}
    trees = [
        Tree(*(np.array(fields[name], kind) for name, kind in kinds.items()))
        for fields in entry["trees"]
    ]
    weights = (float(entry[key]) for key in ("linear_weight", "tree_weight", "interval_factor"))
    return TreePredictor(_linear(entry), trees, *weights)


def _try_out(predictor: Forecaster, layout: RowShape, window: tuple[int, int]) -> None:
    """Shapes that do not fit raise here, and not half-way through a prediction."""
    slots = Slots(np.ones((1, *window)), np.ones((1, window[0]), bool), None) if window[1] else None
    row = make_examples(Signals(np.zeros(1, np.int64), np.ones(1), slots=slots), layout)
    row = replace(row, logs=np.ones_like(row.logs))
    if not np.isfinite(predictor.interval(row, predictor.predict(row))).all():
        raise ValueError
