"""The folders of a run, relative to the working directory. The rules name the files."""

from pathlib import Path

INTERIM, PROCESSED = Path("data/interim"), Path("data/processed")
DEMO, PAPER = Path("data/demo"), Path("data/paper")
REPORTS, LOGS, STATE = Path("reports"), Path("logs"), Path(".snakemake/cgm_pipeline")
PARSED = STATE / "parsed"  # files that had to be read to find the patients, kept for their jobs
RETRIES = STATE / "retries"  # a file for each patient, which changes when the machine fails them

COHORT = "_cohort"  # the folder beside the patients'
OUTCOME = INTERIM / COHORT / "outcome.txt"  # the last lines of a whole run

PAPER_FILES = [PAPER / name for name in ("A_tilde1_nomask.csv", "A_tilde1.csv", "y_glucose1.csv")]
# Each experiment's module, within the package.
PAPER_EXPERIMENTS = {
    "masks": "experiments.masks",
    "single_entries": "experiments.single_entries",
    "three_methods": "experiments.three_methods",
    "imputation": "experiments.imputation",
    "convergence_bound": "experiments.convergence_bound",
    "bias": "experiments.bias",
    "correlated_columns": "experiments.correlated_columns",
}
EXPERIMENTS = PAPER_EXPERIMENTS | {
    "solver_map": "experiments.solver_map",
    "false_alarms": "prediction.evaluation.false_alarms",
}
EXPERIMENT_PAGES = {  # by their targets
    "experiments": "reports/experiments/index.html",
    "paper_experiments": "reports/experiments/paper.html",
}


def decisions(checkpoint: str, scope: str) -> Path:
    """A checkpoint's output, for the cohort or for one patient."""
    return INTERIM / scope / f"{checkpoint}.json"
