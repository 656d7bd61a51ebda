"""The cohort model as its job hands it to the patients' jobs."""

from pathlib import Path

from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.prediction.models.cohort import Cohort, CohortHorizon
from cgm_pipeline.prediction.storage.model_file import adapted_from, content_of
from cgm_pipeline.prediction.storage.weights import Json, shipped_network


def save_cohort(cohort: Cohort, path: Path) -> None:
    fits = {name: _content(getattr(cohort, name)) for name in ("horizons", "without_twins")}
    write_json(path, fits | {"twins": cohort.twins})


def load_cohort(path: Path) -> Cohort:
    content = read_json(path)
    return Cohort(
        _horizons(content["horizons"]), content["twins"], _horizons(content["without_twins"])
    )


def _content(horizons: dict[int, CohortHorizon]) -> list[Json]:
    return [vars(fit) | {"predictor": content_of(fit.predictor)} for fit in horizons.values()]


def _horizons(entries: list[Json]) -> dict[int, CohortHorizon]:
    return {
        entry["predictor"]["horizon_min"]: CohortHorizon(
            adapted_from(entry["predictor"], shipped_network()),
            entry["low_threshold_mgdl"],
            entry["patients"],
        )
        for entry in entries
    }
