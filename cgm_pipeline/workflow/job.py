"""Run steps/NAME.py, on the settings and files that a rule gives as JSON on standard input."""

import gc
import json
import os
import resource
import shutil
import sys
import time
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, NamedTuple, TextIO, TypeVar

from cgm_pipeline.data.settings import Settings
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import machine_faults
from cgm_pipeline.output import describe_os_error, remove_partials, write_text
from cgm_pipeline.progress import job_title
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.records import Record, write_record

StepSettings = TypeVar("StepSettings", bound=Settings, covariant=True)

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "ARROW_IO_THREADS",
)


class Person(NamedTuple):
    folder: str
    id: str
    label: str


class Files:
    """A rule's named inputs or outputs. Those that do not apply to the patient are left out."""

    def __init__(self, named: Mapping[str, str | list[str]]) -> None:
        listed = {name: [each] if isinstance(each, str) else each for name, each in named.items()}
        self.named = {name: list(map(Path, files)) for name, files in listed.items() if files}

    def __contains__(self, name: str) -> bool:
        return name in self.named

    def __getitem__(self, name: str) -> Path:
        return self.named[name][0]

    def all(self, name: str) -> list[Path]:
        return self.named.get(name, [])

    def find(self, name: str, file: str) -> Path | None:
        """A file in a step's folder, if that step applied and wrote it."""
        return next((path for each in self.all(name) if (path := each / file).exists()), None)


@dataclass(frozen=True)
class Job(Generic[StepSettings]):
    settings: StepSettings
    input: Files
    output: Files
    wildcards: dict[str, str]
    threads: int
    patient: str = ""  # the ID, in a patient's job
    cohort: list[Person] = field(default_factory=list)  # in a cohort's job

    @property
    def folder(self) -> Path:
        """For whatever the step hands on. It gets its real name when the job ends.

        Behind a checkpoint, Snakemake would take the half-written folder of a killed job for done.
        """
        return self.output["folder"].with_name(f".{self.output['folder'].name}.partial")

    def each(self, name: str, file: str = "") -> dict[Person, Path]:
        """In a cohort's job: that file of each patient's folder, for those who have it."""
        paths = {folder.parent.name: folder / file for folder in self.input.all(name)}
        found = {person: paths[person.folder] for person in self.cohort if person.folder in paths}
        return {person: path for person, path in found.items() if path.exists()}


def step_module(name: str) -> ModuleType:
    return import_module(f"cgm_pipeline.workflow.steps.{name}")


def settings_class(step: str) -> type[Settings]:
    return getattr(step_module(step), "Settings", Settings)


def prepare_process() -> None:
    """Before the numeric stack is imported."""
    # A job's own threads are the only ones; that also keeps results the same at any core count.
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"), MPLBACKEND="agg")
    # Arrow's own allocator keeps what it has freed, which on long records is hundreds of MB.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    gc.set_threshold(100_000)  # the imports would otherwise set off many collections


def main(step: str, threads: str, log_path: str) -> int:
    """Return the exit status. Whatever a step raises fails the job, so the next run tries again."""
    prepare_process()
    given, files = map(json.loads, sys.stdin)
    job_title.set(" ".join([step, *files["wildcards"].values()]))
    try:
        with Path(log_path).open("w", encoding="utf-8") as log:
            warnings.showwarning = lambda message, *_: print(message, file=log)
            return _run(step, given, files, int(threads), log)
    except InputError as error:
        return _stop(error)
    except OSError as error:
        return _stop(describe_os_error(error))
    except MemoryError:
        return _stop("out of memory. Run again with fewer --cores, or fewer slots.")
    except KeyboardInterrupt:
        return 130


def _run(step: str, given: dict[str, Any], files: dict[str, Any], threads: int, log: TextIO) -> int:
    try:
        settings = settings_class(step).model_validate(given["settings"])
        people = given.get("patient", ""), [Person(*each) for each in given.get("cohort", [])]
        inputs, outputs = Files(files["input"]), Files(files["output"])
        job = Job(settings, inputs, outputs, files["wildcards"], threads, *people)
        remove_partials(path for paths in outputs.named.values() for path in paths)
        with _own_folder(job):
            record = step_module(step).run(job) or Record()
            if machine_faults and job.patient:  # the next run reads their files again
                write_text(layout.RETRIES / job.wildcards["patient"], str(time.time_ns()))
            record = replace(record, seconds=time.process_time(), peak_mb=peak_mb())
            if "folder" in outputs:
                write_record(job.folder, record)
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:
        # Frames without the message, which might quote a cell of the patient's file.
        log.writelines([*traceback.format_tb(error.__traceback__), f"{type(error).__name__}\n"])
        fault = f"an internal error ({type(error).__name__}) stopped '{job_title.get()}'"
        return _stop(f"{fault}. It is our fault. Please report it with {log.name}.")
    cost = f"{record.seconds:.2f} s of CPU and {record.peak_mb} MB"
    print(f"{record.status} in {cost}. {record.reason}", file=log, flush=True)
    return 0


@contextmanager
def _own_folder(job: Job) -> Iterator[None]:
    if "folder" not in job.output:
        yield
        return
    shutil.rmtree(job.folder, ignore_errors=True)
    try:
        yield
        shutil.rmtree(job.output["folder"], ignore_errors=True)
        job.folder.rename(job.output["folder"])
    finally:
        shutil.rmtree(job.folder, ignore_errors=True)


def _stop(message: object) -> int:
    print(f"Error: {message}", file=sys.stderr)
    return 1


def peak_mb() -> int:
    # On Linux, getrusage would report the parent's peak if that was higher.
    with suppress(OSError, IndexError):
        return round(
            int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
        )
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6)
