"""From a system and its series to tables."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.output import write_parquet
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.recipe import Recipe
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import Job, Record, skipped

if TYPE_CHECKING:
    from cgm_pipeline.prediction.examples import Signals


def fit(job: Job) -> Record:
    if not (stored := job.earlier("window").get("stored_mask")):
        return skipped("")

    from cgm_pipeline.comparison import compare as comparison
    from cgm_pipeline.comparison.assumptions import check_assumptions
    from cgm_pipeline.comparison.verdict import best_methods, comparison_verdict
    from cgm_pipeline.windows.system import load_system

    system = load_system(layout.PROCESSED / job.name / "system.parquet")
    settings = Fit(**job.spec["fit"])
    result = comparison.compare(system, settings, stored, job.threads)
    write_parquet(job.interim / layout.CURVES_FILE, result.curves)
    further, checks = (
        comparison.further_rows(system, stored, settings.seed),
        check_assumptions(system),
    )
    by_missingness = result.table.groupby("missingness")
    example = comparison.bernoulli_example(system, settings.seed)
    return {
        "table": result.table.to_dict("records") + further.to_dict("records"),
        "best": {missingness: best_methods(rows) for missingness, rows in by_missingness},
        "checks": [asdict(check) for check in checks],
        "verdict": comparison_verdict(result.table, result.start_error, checks),
        "system": {
            "rows": len(system.g),
            "columns": system.C.shape[1],
            "tuple_size": system.tuple_size,
            "p": system.p,
            "features": system.features,
            "start_error": result.start_error,
            "r_squared": comparison.explained_share(system),
        },
        "masks": {
            comparison.BERNOULLI: example[: comparison.PICTURED_ROWS],
            stored: system.mask[: comparison.PICTURED_ROWS, :: system.tuple_size],
        },
    }


def predict(job: Job) -> Record:
    ingested = job.earlier("ingest")
    if "paper" in ingested:
        why = "the published system has neither times nor glucose in mg/dL"
        return skipped(f"Skipped prediction: {why}.")
    if not (loaded := _signals(job, job.name)):
        return skipped("")

    from cgm_pipeline.cohort.ingest import Ingested
    from cgm_pipeline.prediction.evaluate import evaluate
    from cgm_pipeline.prediction.model_file import Model, save_model
    from cgm_pipeline.prediction.verdict import prediction_verdict, stated_skips
    from cgm_pipeline.readers.options import Reading

    signals, recipe, features = loaded
    result, horizons = evaluate(signals, Prediction(**job.spec["prediction"]), recipe)
    if horizons:
        write_parquet(job.interim / layout.HELD_OUT_FILE, result.held_out)
        selection = Ingested.from_dict(ingested["data"]).selection
        reading = Reading(**ingested["reading"] | selection.as_settings() | {"recordings": None})
        model = Model(reading, recipe, horizons, job.earlier("window")["label"])
        save_model(model, layout.PROCESSED / job.name / "model.json")
    return {
        "table": result.scores.to_dict("records"),
        "wearable_gain": [],
        "by_hidden_share": result.by_hidden_share.to_dict("records"),
        "folds": result.folds.to_dict("records"),
        "reason": stated_skips(result, bool(features)),
        "verdict": prediction_verdict(result, features),
    }


def leave_one_out(job: Job) -> Record:
    from cgm_pipeline.prediction import leave_one_out as analysis

    loaded = {patient: _signals(job, folder) for patient, folder in job.spec["folders"].items()}
    cohort = {patient: found for patient, found in loaded.items() if found}
    return {"table": analysis.leave_one_out(cohort, Prediction(**job.spec["prediction"]))}


def _signals(job: Job, name: str) -> "tuple[Signals, Recipe, list[str]] | None":
    from cgm_pipeline.cohort.ingest import Ingested
    from cgm_pipeline.prediction.examples import Signals
    from cgm_pipeline.windows.slots import load_slots

    windowed = job.earlier("window", name)
    if "summary" not in windowed:
        return None
    data = Ingested.from_dict(job.earlier("ingest", name)["data"])
    glucose = data.glucose()
    slots = (
        load_slots(layout.INTERIM / name / layout.SLOTS_FILE) if "stored_mask" in windowed else None
    )
    signals = Signals(
        glucose["time"].to_numpy(), glucose["glucose_mgdl"].to_numpy(), data.zone, slots
    )
    features = [channel.column for channel in data.selection.features] if slots else []
    return signals, Recipe(**windowed["recipe"]), features
