"""Block-missing regression and glucose prediction from wearable and CGM files."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cgm_pipeline.api.models import load_model
    from cgm_pipeline.api.patients import make_system, read_patient
    from cgm_pipeline.cohort.readers import read_events, read_glucose, read_sleep, read_wearable
    from cgm_pipeline.comparison.whole import compare_methods
    from cgm_pipeline.data.patient import PatientData
    from cgm_pipeline.ecg.beats import find_beats
    from cgm_pipeline.ecg.features import ecg_features
    from cgm_pipeline.errors import InputError
    from cgm_pipeline.glycemia.episodes import find_episodes
    from cgm_pipeline.glycemia.meals import meal_responses
    from cgm_pipeline.glycemia.metrics.row import cgm_metrics
    from cgm_pipeline.solvers.em import EMRegressor
    from cgm_pipeline.solvers.moment import MomentRegressor
    from cgm_pipeline.solvers.pattern import PatternRegressor
    from cgm_pipeline.solvers.tuple_msgd import TupleMSGDRegressor
    from cgm_pipeline.windows.system import TupleSystem, load_system

__version__ = "0.1.0"

# For `include:` in a Snakefile that adds rules of its own.
SNAKEFILE = Path(__file__).parent / "workflow" / "Snakefile"

__all__ = [
    "SNAKEFILE",
    "EMRegressor",
    "InputError",
    "MomentRegressor",
    "PatientData",
    "PatternRegressor",
    "TupleMSGDRegressor",
    "TupleSystem",
    "cgm_metrics",
    "compare_methods",
    "ecg_features",
    "find_beats",
    "find_episodes",
    "load_model",
    "load_system",
    "make_system",
    "meal_responses",
    "read_events",
    "read_glucose",
    "read_patient",
    "read_sleep",
    "read_wearable",
]

# Imported on first use, so that the CLI and the Snakefile start without the numeric stack.
_MODULES = {
    "EMRegressor": "solvers.em",
    "InputError": "errors",
    "MomentRegressor": "solvers.moment",
    "PatternRegressor": "solvers.pattern",
    "TupleMSGDRegressor": "solvers.tuple_msgd",
    "TupleSystem": "windows.system",
    "cgm_metrics": "glycemia.metrics.row",
    "ecg_features": "ecg.features",
    "find_beats": "ecg.beats",
    "find_episodes": "glycemia.episodes",
    "compare_methods": "comparison.whole",
    "load_model": "api.models",
    "meal_responses": "glycemia.meals",
    "make_system": "api.patients",
    "read_patient": "api.patients",
    "PatientData": "data.patient",
    "read_wearable": "cohort.readers",
    "load_system": "windows.system",
    "read_sleep": "cohort.readers",
    "read_events": "cohort.readers",
    "read_glucose": "cohort.readers",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
