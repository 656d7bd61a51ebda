"""Where each stage writes, relative to the working directory."""

from pathlib import Path

INTERIM, PROCESSED, DEMO, PAPER = (
    Path("data", n) for n in ("interim", "processed", "demo", "paper")
)
REPORTS, LOGS, STATE = Path("reports"), Path("logs"), Path(".snakemake", "cgm_pipeline")

COHORT = "_cohort"  # no patient's folder starts with an underscore
COHORT_TABLES = ("status", "comparison", "prediction", "cgm_summary")
SLOTS_FILE, CURVES_FILE, HELD_OUT_FILE = "slots.npz", "curves.parquet", "held_out.parquet"

# What a stage may write beside its record. Which of them it does write depends on the data, so
# Snakemake cannot be told; a job clears them all first, and its record lists those it wrote.
PRODUCTS = {
    "simulate": ["data/demo/{}/*.*", "data/demo/{}/sensor_data/*/*.csv"],
    "download": ["data/paper/*.csv"],
    "ingest": ["data/interim/{}/raw/*.parquet", "data/interim/{}/raw/wearables/*.parquet"],
    "window": [f"data/interim/{{}}/{SLOTS_FILE}", "data/processed/{}/system.parquet"],
    "fit": [f"data/interim/{{}}/{CURVES_FILE}"],
    "predict": [f"data/interim/{{}}/{HELD_OUT_FILE}", "data/processed/{}/model.json"],
    "page": [
        f"reports/{{}}/{name}"
        for name in (
            "cgm_figure.p[nd][gf]",
            "solution_error.p[nd][gf]",
            "curves.csv",
            "held_out.csv",
        )
    ],
    "leave_one_out": [],
    "cohort": ["reports/prediction_folds.csv", "reports/prediction_lopo.csv"],
    "check": [],
    "experiment": ["reports/experiments/{}.csv"],
    "experiments_page": ["reports/experiments/*.p[nd][gf]"],
}


def own_folders() -> frozenset[Path]:
    """Our outputs, which are never patients' data."""
    return frozenset(f.resolve() for f in (INTERIM, PROCESSED, DEMO, PAPER, REPORTS, LOGS))


def record(stage: str, name: str = COHORT) -> Path:
    """What a job did and found; the output by which Snakemake knows it."""
    if stage == "experiment":
        return INTERIM / "_experiments" / f"{name}.json"
    return INTERIM / name / f"{stage}.json"


def products(stage: str, name: str) -> list[Path]:
    return sorted(path for pattern in PRODUCTS[stage] for path in Path().glob(pattern.format(name)))
