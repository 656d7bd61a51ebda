"""Raw files as Snakemake's inputs."""

import time
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from cgm_pipeline.cohort.patient import Patient
from cgm_pipeline.files.sources import Source
from cgm_pipeline.output import write_json
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.cohort import digest


@dataclass(frozen=True)
class RawFiles:
    inputs: list[str]
    # A file that lists the sources for the job. It is named after them and their sizes and change
    # times, so as a parameter it also reveals an input that was replaced by an older file.
    listing: str
    megabytes: float = 0

    @classmethod
    def found(cls, patient: Patient) -> Self:
        paths = dict.fromkeys(source.path for source in patient.sources)
        files = [Source(path) for path in paths if Path(path).is_file()]
        marks = [file.fingerprint() for file in files]
        inputs = list(dict.fromkeys(map(_public_path, files)))
        return cls(inputs, _listing(patient, marks), sum(mark[0] for mark in marks if mark) / 1e6)

    @classmethod
    def made_by_a_rule(cls, patient: Patient, paths: list[Path]) -> Self:
        return cls(list(map(str, paths)), _listing(patient, []))


def as_inputs(files: RawFiles) -> list[str]:
    from snakemake.io import ancient

    inputs = []
    for file in files.inputs:
        path = Path(file)
        if not path.is_absolute():  # written by a rule
            inputs.append(file)
        # Snakemake refuses an input from the future. The listing still tells when it changes.
        elif path.stat().st_mtime <= time.time():
            inputs.append(ancient(file) if path.is_dir() else file)  # other files move its date
    return inputs


def _listing(patient: Patient, marks: list[tuple[int, ...]]) -> str:
    content = asdict(Patient(patient.id, patient.sources, problem=patient.problem))
    path = layout.STATE / "sources" / f"{digest([content, marks])}.json"
    if not path.exists():
        write_json(path, content)
    return str(path)


def _public_path(file: Source) -> str:
    """Snakemake logs its inputs, so a file that is named after a person goes by its folder."""
    return file.path if str(file) == file.path else str(Path(file.path).parent)
