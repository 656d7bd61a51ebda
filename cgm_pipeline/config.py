"""The settings of a run: config files, then `--config`, validated as one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import yaml

from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.data.fitness import Inclusion
from cgm_pipeline.data.reading import Names, Reading
from cgm_pipeline.data.settings import checked
from cgm_pipeline.errors import InputError
from cgm_pipeline.experiments.options import Experiments
from cgm_pipeline.files.sources import with_home
from cgm_pipeline.findings.options import Asking
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.responses.options import Exercise
from cgm_pipeline.windows.plan import Masking, Wishes

PAPER_URL = (
    "https://raw.githubusercontent.com/mstrand1/l-tuple-mSGD/"
    "b908328ebaf4fddfa991e933fe1dc6e4edc5f9f9/D1NAMO%20CGM%20Experiments"
)
PATH_KEYS = ("data", "samples", "paper_files")
_LIST_KEYS = ("patients", "recordings", "features", "horizons_min")


class Config(
    Experiments, Asking, Exercise, Glycemia, Prediction, Fit, Masking, Wishes, Inclusion, Reading
):
    data: str | None = None
    simulate: Literal["paper", "beats"] = "paper"
    samples: str | None = None
    patients: Names | None = None
    label: str = ""
    paper: bool = False
    paper_files: str | None = None
    paper_url: str = PAPER_URL
    leave_one_out: bool = False


class _TextLoader(yaml.SafeLoader):
    """Leaves every scalar but null as text, so that patient 001 is not the number 1."""

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        if twice := next((key for key in keys if keys.count(key) > 1), None):
            raise yaml.MarkedYAMLError(
                problem=f"'{twice}' is set twice", problem_mark=node.start_mark
            )
        return super().construct_mapping(node, deep)


for _tag in ("int", "float", "bool", "timestamp"):
    _TextLoader.add_constructor(f"tag:yaml.org,2002:{_tag}", lambda _, node: node.value)


def load_config(
    files: Sequence[Path | dict[str, Any]], overrides: Sequence[str], start: Path
) -> Config:
    """`overrides` are key=value. A dict among `files` is what a Snakefile set in its `config`.

    A relative path is sought from `start`, then the working directory, then its file's folder.
    """
    layers = [
        (Path("Snakefile"), each, Path.cwd())
        if isinstance(each, dict)
        else (each, read_config_file(each), each.parent)
        for each in files
    ]
    layers.append((Path("--config"), _parse_overrides(overrides), start))
    values: dict[str, Any] = {}
    for where, layer, home in layers:
        for key in set(PATH_KEYS) & set(layer):
            if isinstance(layer[key], str | Path):
                layer[key] = _locate(str(layer[key]), start, home)
        values = overlay(values, layer)
        checked(Config, values, where)  # after each layer, to name the one at fault
    return Config(**values)


def overlay(values: Mapping[str, Any], layer: Mapping[str, Any]) -> dict[str, Any]:
    """A later threshold replaces an earlier share to reject, and the other way round."""
    rivals = {"threshold": "reject_share", "reject_share": "threshold"}
    replaced = {rival: None for key, rival in rivals.items() if layer.get(key) is not None}
    return {**values, **replaced, **layer}


def read_config_file(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(path.read_bytes(), _TextLoader)
    except OSError as error:
        raise InputError(path, f"it cannot be read ({error.strerror})", "Check the path") from None
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", error)
        place = f" near line {mark.line + 1}" if mark else ""
        raise InputError(path, f"it is not valid YAML{place}: {problem}", "Correct it") from None
    if not isinstance(content, dict | None):
        raise InputError(path, "it does not hold settings", "Write one 'key: value' a line")
    return content or {}


def _parse_overrides(overrides: Sequence[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, equals, text in (entry.partition("=") for entry in overrides):
        if not equals:
            raise InputError("--config", f"'{key}' has no value", "Write KEY=VALUE")
        if text in ("", "null", "None"):
            values[key] = None
        elif text.startswith(("[", "{")) and key not in PATH_KEYS:
            try:
                values[key] = yaml.load(text, _TextLoader)
            except yaml.YAMLError:
                raise InputError(
                    "--config", f"{key} is not a valid list", "Write it as [a,b]"
                ) from None
        else:
            values[key] = text.split(",") if key in _LIST_KEYS else text
    return values


def _locate(text: str, start: Path, home: Path) -> str:
    places = [folder / with_home(text) for folder in (start, Path.cwd(), home)]
    return str(next((place for place in places if place.exists()), places[0]).resolve())
