"""Everything that relies on what Snakemake does not document.

Where an attribute has gone, a function here falls back on the plain behaviour, and the run goes on
without that shortcut. tests/workflow/test_internals.py names the attribute.
"""

import logging
import os
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")

DEFAULT_JOBS_A_SECOND = 100  # Snakemake's; a stricter limit is the user's own
missing: list[str] = []  # what fell back, and why


def _or_else(fallback: Any) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    def decorate(function: Callable[..., Result]) -> Callable[..., Result]:
        @wraps(function)
        def guarded(*arguments: Any) -> Result:
            try:
                return function(*arguments)
            except (AttributeError, ImportError) as error:
                missing.append(f"{function.__name__}: {error}")
                return fallback

        return guarded

    return decorate


@_or_else(None)
def settings_as_typed(workflow: Any) -> tuple[list[Path], list[Path], list[str]] | None:
    """The Snakefile's config files, the user's, and --config. Snakemake would read 001 as 1."""
    given = workflow.config_settings
    defaults = [Path(file) for file in workflow.configfiles if file not in given.configfiles]
    return defaults, list(given.configfiles), list(given.config_args or [])


@_or_else(frozenset())
def keys_given(workflow: Any) -> set[str]:
    """By --config or --configfile."""
    return set(workflow.config_settings.overwrite_config)


@_or_else(False)
def left_the_start_folder(workflow: Any) -> bool:
    return bool(workflow.overwrite_workdir)


@_or_else(False)
def is_cluster_job(workflow: Any) -> bool:
    return workflow.remote_exec


@_or_else(False)
def submits_jobs(workflow: Any) -> bool:
    plugin = workflow.executor_plugin
    return workflow.remote_exec or bool(plugin and not plugin.common_settings.local_exec)


@_or_else(False)
def only_looks(workflow: Any) -> bool:
    """--dry-run, --dag, --summary and the like run no checkpoint, nor does a cluster's job."""
    return workflow.executor_plugin is None or workflow.dryrun or workflow.remote_exec


@_or_else(1)
def cores(workflow: Any) -> int:
    return workflow.resource_settings.cores or 1


@_or_else(())
def targets(workflow: Any) -> list[str]:
    return list(workflow.dag_settings.targets)


@_or_else(None)
def on_unknown_target(workflow: Any, refuse: Callable[[str, list[str]], None]) -> None:
    """Once every rule is read, call `refuse(target, known)` before Snakemake's banner and error.

    `known` has the rules' names and their outputs' patterns.
    """
    execute = workflow.execute

    def check_first(*arguments: Any, **keywords: Any) -> Any:
        for target in _unknown_targets(workflow):
            refuse(target, [str(n) for rule in workflow.rules for n in (rule.name, *rule.output)])
        return execute(*arguments, **keywords)

    workflow.execute = check_first


@_or_else(())
def _unknown_targets(workflow: Any) -> list[str]:
    asked = workflow.dag_settings

    def is_known(target: str) -> bool:
        file = os.path.normpath(target)
        rules = (rule.name == target or rule.is_producer(file) for rule in workflow.rules)
        return os.path.lexists(file) or any(rules)

    named = (*asked.targets, *asked.forcerun, *asked.until, *asked.omit_from)
    return [target for target in map(str, named) if not is_known(target)]


@_or_else(None)
def allow_braces_in_the_workdir(workflow: Any) -> None:
    """Snakemake takes them for wildcards when it looks for locks, unless that path is relative."""

    def with_relative_locks(records: Any) -> None:
        records._lockdir = os.path.relpath(records._lockdir)

    if "{" in str(Path.cwd()):
        _once_records_are_open(workflow, with_relative_locks)


@_or_else(None)
def remake_outputs_of_unknown_settings(workflow: Any) -> None:
    """Snakemake takes an output of which it has no record for current, whatever made it.

    It also keeps the last job's record while the next one writes. If the run is then killed, the
    new output stands under the old settings. So a record is dropped when its job starts.
    """

    def distrust(records: Any) -> None:
        has_metadata, started, forget = records.has_metadata, records.started, records.cleanup

        def is_known(job: Any) -> bool:
            known = has_metadata(job)
            is_ours = "step" in job.rule.params.keys()  # noqa: SIM118 (it is a list, with names)
            if not known and is_ours and any(map(os.path.exists, job.output)):
                workflow.dag.reason(job).forced = True
            return known

        def start_afresh(job: Any, *arguments: Any, **keywords: Any) -> None:
            forget(job)
            started(job, *arguments, **keywords)

        records.has_metadata, records.started = is_known, start_afresh

    if not workflow.remote_exec:  # the run that submitted the job keeps the records
        _once_records_are_open(workflow, distrust)


def _once_records_are_open(workflow: Any, change: Callable[[Any], None]) -> None:
    prepare = workflow._prepare_dag

    def prepare_and_change(*arguments: Any, **keywords: Any) -> None:
        prepare(*arguments, **keywords)
        _or_else(None)(lambda: change(workflow.persistence))()

    workflow._prepare_dag = prepare_and_change


@_or_else(frozenset())
def take_over_until(workflow: Any, rules: set[str]) -> set[str]:
    """Those of `rules` that --until names. Snakemake then leaves them to the target rule.

    It would prune the graph before the checkpoints have added those rules' jobs.
    """
    named, dag = rules & set(workflow.dag_settings.until), workflow.dag
    if named:
        dag.untilrules = dag.untilrules - named | {rule.name for rule in dag.targetrules}
    return named


@_or_else(None)
def lighten_scheduling(workflow: Any) -> None:
    """Two of Snakemake's defaults make a local run's cost grow with the square of the cohort.

    Each round of scheduling sizes the inputs of every job that is ready. And under the limit on
    jobs a second, which is meant for clusters, each idle round sets a timer for another.
    """
    settings, scheduler = workflow.scheduling_settings, workflow.scheduler
    scheduler.subsample = scheduler.subsample or 2 * workflow.cores
    limit = settings.max_jobs_per_timespan
    if scheduler.job_rate_limiter and limit.max_jobs >= DEFAULT_JOBS_A_SECOND * limit.timespan:
        scheduler.job_rate_limiter = None


@_or_else(False)
def has_profile(name: str) -> bool:
    """Whether Snakemake finds a profile of the user's by this name."""
    from snakemake.cli import get_profile_dir

    return get_profile_dir(name) is not None


@_or_else(None)
def fill_in_defaults(options: Any, flags: list[str]) -> None:
    """Ours, for what neither a flag nor the user's profile has set."""
    from snakemake.utils import available_cpu_count

    if options.cores is None and options.jobs is None:
        options.cores = available_cpu_count()
    if not options.profile:
        options.keep_going = True
        if not any(flag.startswith("--scheduler") for flag in flags):
            options.scheduler = "greedy"  # the default starts a solver for each round of jobs


def screen_handler(logger: logging.Logger) -> logging.Handler | None:
    return next((each for each in logger.handlers if each.name == "DefaultStreamHandler"), None)
