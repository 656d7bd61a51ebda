"""What the Snakefile needs to know: the jobs, each with a file that says all it depends on.

A job's file is named after its content, and is the job's input. So a change of setting, input or
code gives the job a new input, and Snakemake runs it again; nothing else does.
"""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from shlex import join
from typing import Any

from cgm_pipeline.cohort.patient import Patient, folder_names
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.config import Config, load_config
from cgm_pipeline.errors import InputError
from cgm_pipeline.experiments.options import Experiments
from cgm_pipeline.files.sources import Source
from cgm_pipeline.output import describe_os_error, read_json, write_json
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.readers.options import Reading
from cgm_pipeline.settings import Settings
from cgm_pipeline.windows.recipe import Recipe
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.cohort import digest, find_patients, origin, own_config
from cgm_pipeline.workflow.layout import COHORT
from cgm_pipeline.workflow.versions import PACKAGE, code_version

EXPERIMENTS = (
    "masks",
    "single_entries",
    "three_methods",
    "imputation",
    "convergence_bound",
    "bias",
    "correlated_columns",
    "solver_map",
)


@dataclass
class Plan:
    origin: str = "files"
    patients: list[str] = field(default_factory=list)  # their folder names
    specs: dict[str, dict[str, str]] = field(default_factory=dict)  # by stage and name
    input_mb: dict[str, float] = field(default_factory=dict)

    def spec(self, stage: str) -> Callable[[Any], str]:
        return lambda wildcards: self.specs[stage][wildcards.get("name", COHORT)]

    def records(self, stage: str) -> list[str]:
        return [str(layout.record(stage, name)) for name in self.specs.get(stage, [])]

    def targets(self) -> list[str]:
        """Every output, since Snakemake would not miss one that only leads to another."""
        stages = (stage for stage in self.specs if not stage.startswith("experiment"))
        pages = [layout.REPORTS / name / "index.html" for name in ["", *self.patients]]
        tables = [layout.REPORTS / f"{name}.csv" for name in layout.COHORT_TABLES]
        return [*(r for stage in stages for r in self.records(stage)), *map(str, pages + tables)]

    def is_done(self) -> bool:
        """The last job to finish was the check of exactly these jobs, and nothing is gone."""
        final = layout.record("check")
        try:
            newest = max(Path(target).stat().st_mtime_ns for target in self.targets())
            same_jobs = (
                read_json(final)["jobs"] == read_json(Path(self.specs["check"][COHORT]))["jobs"]
            )
            return same_jobs and final.stat().st_mtime_ns == newest
        except (OSError, KeyError):
            return False

    def raw_data(self, wildcards: Any) -> list[str]:
        """The job that must put a patient's files in place, if any."""
        if self.origin == "demo":
            return [str(layout.record("simulate", wildcards.name))]
        return self.records("download")

    def threads(self, cores: int | None, most: int, leave: int = 0) -> int:
        """Patients run side by side; only spare cores go into one patient."""
        return max(min((cores or 1) // len(self.patients) - leave, most), 1)

    def add(self, stage: str, name: str = COHORT, **content: Any) -> None:
        fields = {k: v.model_dump() if isinstance(v, Settings) else v for k, v in content.items()}
        spec = {"stage": stage, "name": name, "code": code_version(stage), **fields}
        path = layout.STATE / "jobs" / f"{stage}-{digest(spec)}.json"
        if not path.exists():
            write_json(path, spec)
        self.specs.setdefault(stage, {})[name] = str(path)
        _forget_if_products_are_gone(layout.record(stage, name))


def plan_for(workflow: Any) -> Plan:
    """Plan from Snakemake's settings, or exit with a plain message."""
    given = workflow.config_settings
    defaults = [Path(file) for file in workflow.configfiles if file not in given.configfiles]
    files = [*defaults, *given.configfiles]
    # With --directory, Snakemake has already left the folder that the user typed paths from.
    start = Path(os.environ.get("PWD", "") if workflow.overwrite_workdir else "").absolute()
    saved = layout.STATE / f"plan-{digest([given.configfiles, given.config_args or []])}.json"
    try:
        # On a cluster every job reads the Snakefile again, and must not look through the cohort.
        if workflow.remote_exec and saved.exists():
            return Plan(**read_json(saved))
        plan = make_plan(load_config(files, given.config_args or [], start))
        write_json(saved, asdict(plan))
        return plan
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {describe_os_error(error)}")


def make_plan(config: Config) -> Plan:
    patients = find_patients(config, layout.STATE / "loose_files.json")
    folders = folder_names([patient.id for patient in patients])
    plan = Plan(origin(config), list(folders.values()))
    if plan.origin == "paper" and not config.paper_files:
        plan.add("download", url=config.paper_url)
    for patient in patients:
        _add_patient(plan, folders[patient.id], patient, own_config(config, patient))
    if config.leave_one_out:
        plan.add("leave_one_out", folders=folders, prediction=config.part(Prediction))
    pages = (page.parent.name for page in layout.REPORTS.glob("*/index.html"))
    others = sorted(set(pages) - {*plan.patients, "experiments"})
    plan.add("cohort", folders=folders, config=config, other_reports=others)
    plan.add("check", jobs=digest(plan.specs))
    for name in EXPERIMENTS:
        plan.add("experiment", name, experiments=config.part(Experiments))
    plan.add("experiments_page", names=EXPERIMENTS, experiments=config.part(Experiments))
    return plan


def _add_patient(plan: Plan, name: str, patient: Patient, config: Config) -> None:
    sources, paper = patient.sources, None
    if plan.origin == "demo":
        plan.add("simulate", name)
        sources = []  # not written yet; the job that writes them stands for them
    elif plan.origin == "paper":
        paper = config.paper_files or str(layout.PAPER)
        sources = [Source(str(p)) for p in sorted(Path(paper).glob("*.csv")) if config.paper_files]
    fingerprints = [source.fingerprint() for source in sources]
    sizes = {source.path: sum(mark[:1]) for source, mark in zip(sources, fingerprints, strict=True)}
    plan.input_mb[name] = sum(sizes.values()) / 1e6
    files = asdict(patient) | {"settings": {}, "label": ""}
    plan.add(
        "ingest",
        name,
        patient=files,
        inputs=fingerprints,
        reading=config.part(Reading),
        paper=paper,
    )
    plan.add("window", name, recipe=config.part(Recipe), label=patient.label)
    plan.add("fit", name, fit=config.part(Fit))
    plan.add("predict", name, prediction=config.part(Prediction))
    shown = config.model_dump(exclude={"patients", "leave_one_out", "experiment_repeats"})
    plan.add("page", name, patient=patient.id, label=patient.label, config=shown)


def _forget_if_products_are_gone(record: Path) -> None:
    with suppress(FileNotFoundError):
        try:
            whole = all(Path(product).exists() for product in read_json(record)["products"])
        except (ValueError, KeyError):
            whole = False
        if not whole:
            record.unlink()


def job_command() -> str:
    """The shell command of every rule."""
    python = [sys.executable, "-P", "-m", "cgm_pipeline.workflow.job"]
    if (PACKAGE.parent / "pyproject.toml").exists():  # in a checkout, run the checkout's code
        path = os.pathsep.join(filter(None, [str(PACKAGE.parent), os.environ.get("PYTHONPATH")]))
        python = ["env", f"PYTHONPATH={path}", *python]
    return join(python).replace("{", "{{").replace("}", "}}")
