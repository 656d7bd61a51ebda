"""The cohort model as its job hands it to the patients' jobs."""

from dataclasses import asdict
from pathlib import Path

from cgm_pipeline.output import read_json, write_json
from cgm_pipeline.prediction.models.cohort import Cohort, Pooled
from cgm_pipeline.prediction.storage.model_file import Json, predictor_from, regression_from


def save_cohort(cohort: Cohort, path: Path) -> None:
    write_json(path, asdict(cohort))


def load_cohort(path: Path) -> Cohort:
    content = read_json(path)
    return Cohort(
        _horizons(content["horizons"]), content["twins"], _horizons(content["without_twins"])
    )


def _horizons(entries: Json) -> dict[int, Pooled]:
    return {
        int(horizon): Pooled(
            predictor_from(entry["predictor"]),
            regression_from(entry["trial"]),
            entry["low_threshold_mgdl"],
            entry["patients"],
        )
        for horizon, entry in entries.items()
    }
