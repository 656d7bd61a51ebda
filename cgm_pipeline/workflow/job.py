"""Run jobs/NAME.py, on the settings and files that a rule gives as JSON on standard input.

In a rule with a `record`, a fault in the patient's data goes into that record and the other outputs
are left empty, because Snakemake never reaches the cohort page after a failed job. A fault of the
machine, such as a full disk, does fail the job, so that the next run tries again.
"""

import gc
import json
import os
import resource
import shutil
import sys
import time
import traceback
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, TypeVar

from cgm_pipeline.errors import InputError
from cgm_pipeline.output import describe_os_error, remove_partials
from cgm_pipeline.progress import job_title
from cgm_pipeline.workflow.records import Record, failed, write_record

if TYPE_CHECKING:
    from cgm_pipeline.settings import Settings

Part = TypeVar("Part", bound="Settings")

THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "ARROW_IO_THREADS",
)


class Files:
    """A rule's named inputs or outputs."""

    def __init__(self, named: Mapping[str, str | list[str]]) -> None:
        self.named = {
            name: [Path(files)] if isinstance(files, str) else list(map(Path, files))
            for name, files in named.items()
        }

    def __getitem__(self, name: str) -> Path:
        return self.named[name][0]

    def get(self, name: str) -> Path | None:
        """None if the rule has no such input, or if the job before it left it empty."""
        return next(iter(self.written(name)), None)

    def written(self, name: str) -> list[Path]:
        """The inputs of one name, without those that their jobs left empty."""
        return [path for path in self.named.get(name, []) if path.is_dir() or path.stat().st_size]

    def by_patient(self, name: str) -> dict[str, Path]:
        """Inputs under data/interim/<patient>, by that folder's name."""
        return {path.parts[2]: path for path in self.written(name)}


@dataclass(frozen=True)
class Job:
    wildcards: dict[str, str]
    input: Files
    output: Files
    settings: dict[str, Any]
    threads: int

    def part(self, kind: type[Part], patient: str = "") -> Part:
        """A group of the job's settings; in a cohort's job, optionally one patient's."""
        values = self.settings["patients"][patient] if patient else self.settings
        return kind(**{name: values[name] for name in kind.model_fields})


def run(name: str, job: Job, log: TextIO) -> None:
    """A job's module has `run(job)`, and may have `after_fault(job, reason)`."""
    module = import_module(f"cgm_pipeline.workflow.jobs.{name}")
    outputs = [path for paths in job.output.named.values() for path in paths]
    remove_partials(outputs)
    recorded = "record" in job.output.named
    try:
        record = module.run(job) or Record()
    except (OSError, MemoryError, ImportError):
        raise
    except Exception as error:
        if not recorded:
            raise
        record = failed(error if isinstance(error, InputError) else _bug(error, log))
        _remove(outputs)
        if hasattr(module, "after_fault"):
            module.after_fault(job, record.reason)
    record = replace(record, seconds=time.process_time(), peak_mb=peak_mb())
    cost = f"{record.seconds:.2f} s of CPU and {record.peak_mb} MB"
    print(f"{record.status} in {cost}. {record.reason}", file=log, flush=True)
    if recorded:
        _leave_empty([path for path in outputs if path != job.output["record"]])
        write_record(job.output["record"], record)


def _remove(outputs: list[Path]) -> None:
    for path in outputs:
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)


def _leave_empty(outputs: list[Path]) -> None:
    for path in outputs:
        if not path.suffix:
            path.mkdir(exist_ok=True)
        elif not path.exists():
            path.touch()


def peak_mb() -> int:
    # On Linux, getrusage would report the parent's peak if that was higher.
    with suppress(OSError, IndexError):
        return round(
            int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
        )
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6)


def _bug(error: Exception, log: TextIO) -> str:
    # Frames without the message, which might quote a cell of the patient's file.
    log.writelines([*traceback.format_tb(error.__traceback__), f"{type(error).__name__}\n"])
    return f"An internal error ({type(error).__name__}) occurred. Please report it with {log.name}."


def prepare_process() -> None:
    """Before the numeric stack is imported."""
    # A job's own threads are the only ones; that also keeps results the same at any core count.
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"), MPLBACKEND="agg")
    gc.set_threshold(100_000)  # the imports would otherwise set off many collections


def main(name: str, threads: str, log_path: str) -> int:
    """Return the exit status."""
    prepare_process()
    settings, files = map(json.loads, sys.stdin)
    wildcards = files["wildcards"]
    job = Job(wildcards, Files(files["input"]), Files(files["output"]), settings, int(threads))
    job_title.set(" ".join([name, *wildcards.values()]))
    try:
        with Path(log_path).open("w", encoding="utf-8") as log:
            warnings.showwarning = lambda message, *_: print(message, file=log)
            run(name, job, log)
    except InputError as error:
        return _stop(error)
    except OSError as error:
        return _stop(describe_os_error(error))
    except MemoryError:
        return _stop("out of memory. Run again with fewer --cores, or fewer slots.")
    except KeyboardInterrupt:
        return 130
    return 0


def _stop(message: object) -> int:
    print(f"Error: {message}", file=sys.stderr)
    return 1
