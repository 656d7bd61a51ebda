"""What a job says of how it went, and the typed results that jobs hand each other as JSON."""

import shutil
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import TypeAdapter

from cgm_pipeline.errors import InputError
from cgm_pipeline.output import read_json, write_json

Result = TypeVar("Result")

RECORD = "record.json"  # in every step's folder


@dataclass(frozen=True)
class Record:
    status: Literal["ok", "skipped", "failed"] = "ok"
    reason: str = ""
    found: list[str] = field(default_factory=list)  # what later rules may need, as "system"
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0  # of CPU
    peak_mb: int = 0


def failed(reason: object) -> Record:
    return Record("failed", str(reason))


def combined(records: list[Record]) -> Record:
    """A patient's outcome, from the records of their jobs in order."""
    warnings = list(dict.fromkeys(text for record in records for text in record.warnings))
    failures = [record for record in records if record.status == "failed"]
    reasons = dict.fromkeys(record.reason for record in failures or records if record.reason)
    found = [thing for record in records for thing in record.found]
    return Record((failures or records)[0].status, " ".join(reasons), found, warnings)


def may_fail_the_patient(run: Callable[[Any], Record]) -> Callable[[Any], Record]:
    """For a step before a checkpoint: bad input goes into its record, and the job succeeds.

    Snakemake never reaches the cohort's page after a failed job.
    """

    def guarded(job: Any) -> Record:
        try:
            return run(job)
        except InputError as error:
            shutil.rmtree(job.folder, ignore_errors=True)
            return failed(error)

    return guarded


def read_record(folder: Path) -> Record:
    return Record(**read_json(folder / RECORD))


def write_record(folder: Path, record: Record) -> None:
    write_json(folder / RECORD, asdict(record))


def save(path: Path, result: object) -> None:
    """Store a dataclass. pydantic's own JSON would turn NaN into null."""
    write_json(path, TypeAdapter(type(result)).dump_python(result))


def load(kind: type[Result], path: Path) -> Result:
    return TypeAdapter(kind).validate_python(read_json(path))
