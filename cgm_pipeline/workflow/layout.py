"""The folders of a run, relative to the working directory. The rules name the files."""

from pathlib import Path

INTERIM, PROCESSED = Path("data/interim"), Path("data/processed")
DEMO, PAPER = Path("data/demo"), Path("data/paper")
REPORTS, LOGS, STATE = Path("reports"), Path("logs"), Path(".snakemake/cgm_pipeline")
PARSED = STATE / "parsed"  # files that had to be read to find the patients, kept for their jobs

COHORT = "_cohort"  # the folder beside the patients'

PAPER_FILES = [PAPER / name for name in ("A_tilde1_nomask.csv", "A_tilde1.csv", "y_glucose1.csv")]
# Each experiment's module, within the package.
EXPERIMENTS = {
    "masks": "experiments.masks",
    "single_entries": "experiments.single_entries",
    "three_methods": "experiments.three_methods",
    "imputation": "experiments.imputation",
    "convergence_bound": "experiments.convergence_bound",
    "bias": "experiments.bias",
    "correlated_columns": "experiments.correlated_columns",
    "solver_map": "experiments.solver_map",
    "false_alarms": "prediction.evaluation.false_alarms",
}


def decisions(checkpoint: str, scope: str) -> Path:
    """A checkpoint's output, for the cohort or for one patient."""
    return INTERIM / scope / f"{checkpoint}.json"


def own_folders() -> frozenset[Path]:
    """Our outputs, which are never patients' data."""
    return frozenset(f.resolve() for f in (INTERIM, PROCESSED, DEMO, PAPER, REPORTS, LOGS))
