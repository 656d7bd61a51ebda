"""What a job says of how it went, and the typed results that jobs hand each other as JSON."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

from cgm_pipeline.output import read_json, write_json

Result = TypeVar("Result")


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
    return Record((failures or records)[0].status, " ".join(reasons), warnings=warnings)


def read_record(path: Path) -> Record:
    return Record(**read_json(path))


def write_record(path: Path, record: Record) -> None:
    write_json(path, asdict(record))


def save(path: Path, result: object) -> None:
    """Store a dataclass. pydantic's own JSON would turn NaN into null."""
    from pydantic import TypeAdapter

    write_json(path, TypeAdapter(type(result)).dump_python(result))


def load(kind: type[Result], path: Path) -> Result:
    from pydantic import TypeAdapter

    return TypeAdapter(kind).validate_python(read_json(path))
