"""What a stage's results depend on besides its settings and inputs: code and libraries."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
LIBRARIES = (
    "numpy",
    "pandas",
    "pyarrow",
    "numba",
    "scipy",
    "scikit-learn",
    "matplotlib",
    "snakemake",
)

_SHARED = ["*.py", "workflow/job.py", "workflow/layout.py"]
_ANALYSIS = ["solvers/*.py", "comparison/*.py", "workflow/jobs/analyse.py"]
_REPORT = [
    "report/**/*.py",
    "report/templates/*",
    "*/names.py",
    "prediction/pooled.py",
    "workflow/jobs/publish.py",
]
# A stage also re-runs whenever one before it does, so each lists only what it adds.
_CODE = {
    "simulate": ["datasets/demo*.py"],
    "download": ["datasets/paper.py"],
    "ingest": ["files/*.py", "readers/**/*.py", "cohort/*.py", "workflow/jobs/prepare.py"],
    "window": ["windows/*.py", "glycemia/*.py"],
    "fit": _ANALYSIS,
    "predict": [*_ANALYSIS, "prediction/*.py"],
    "leave_one_out": [*_ANALYSIS, "prediction/*.py"],
    "page": _REPORT,
    "cohort": _REPORT,
    "check": _REPORT,
    "experiment": [*_ANALYSIS, "experiments/*.py", "workflow/jobs/experiments.py"],
    "experiments_page": [*_REPORT, "workflow/jobs/experiments.py"],
}


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


@cache
def code_version(stage: str) -> str:
    digest = hashlib.sha256(repr(library_versions()).encode())
    for path in sorted({p for pattern in [*_SHARED, *_CODE[stage]] for p in PACKAGE.glob(pattern)}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
