"""Inputs that depend on what a patient has.

Three checkpoints decide that, each for the whole cohort at once. A rule that needs a thing is asked
for only where it was found, so a patient with bad data leaves the graph instead of failing it.
"""

import os
import re
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from cgm_pipeline.output import printable, read_json, write_text
from cgm_pipeline.workflow import internals, layout
from cgm_pipeline.workflow.layout import COHORT
from cgm_pipeline.workflow.study import Study

InputFunction = Callable[[Any], list[str]]

ANYONE = "anyone"
CHECKPOINTS = ["after_ingest", "after_mask", "after_predict"]
# What a patient may have: the checkpoint that decides it, and what it is made from.
THINGS = {
    "glucose": ("after_ingest", ANYONE),
    "wearable": ("after_ingest", "glucose"),
    "ecg": ("after_ingest", "glucose"),
    "beats": ("after_mask", "ecg"),
    "system": ("after_mask", "wearable"),
    "model": ("after_predict", "glucose"),
}
PATIENTS_FILE = re.compile(r"(?:reports|data/processed|data/interim)/([^/]+)/.+")


class Flow:
    def __init__(self, workflow: Any, checkpoints: Any, study: Study) -> None:
        self._workflow, self._checkpoints, self._study = workflow, checkpoints, study
        self._decisions, self._request = cache(self._read_decisions), cache(_request)

    def needs(self, thing: str) -> InputFunction:
        """Make an input that adds no file. If the patient lacks `thing`, it stops and says why."""

        def check(wildcards: Any) -> list[str]:
            patient = wildcards.patient
            member = self._study.member(patient)
            if not self.has(patient, thing) and not internals.only_looks(self._workflow):
                why = self._why_not(patient, thing)
                # Printed here, since Snakemake drops an exit's message once jobs have run.
                message = f"Error: patient {member.id} has no {thing}. {why}"
                print(printable(message), file=sys.stderr)
                sys.exit(1)
            return []

        return check

    def if_has(self, thing: str, patterns: Any) -> InputFunction:
        """The patient's files, if they have `thing`."""
        return lambda w: files_of([w.patient], patterns) if self.has(w.patient, thing) else []

    def each_with(self, thing: str, patterns: Any) -> InputFunction:
        """The files of every patient who has `thing`; for a checkpoint, of those in its scope."""

        def files(wildcards: Any) -> list[str]:
            scope = wildcards.get("scope", COHORT)
            patients = self._study.members if scope == COHORT else [scope]
            return files_of([each for each in patients if self.has(each, thing)], patterns)

        return files

    def patients_with(self, thing: str) -> list[str]:
        """For input functions: the folder names of the patients who have `thing`."""
        return [patient for patient in self._study.members if self.has(patient, thing)]

    def has(self, patient: str, thing: str) -> bool:
        if thing not in THINGS:
            return thing == ANYONE
        deciding, source = THINGS[thing]
        # In order: Snakemake takes a checkpoint for done while its jobs still await another.
        earlier = CHECKPOINTS[: CHECKPOINTS.index(deciding) + 1]
        decisions = [self._decision(checkpoint, patient) for checkpoint in earlier]
        if any(thing in decision["record"]["found"] for decision in decisions if decision):
            return True
        # Before a first run, expect the best.
        expected = not decisions[-1] and thing in self._study.expected(patient)
        return expected and (self._study.origin == "paper" or self.has(patient, source))

    def plan(self, patient: str) -> dict[str, Any]:
        """A parameter, so that only a patient whose plan changes is windowed again."""
        plan = self._decision("after_ingest", patient).get("plan") or {}
        # Stated settings always win, so a dry run can tell that they will change the plan.
        windowing = plan.get("windowing", {}) | self._study.stated_windowing(patient)
        return {"selection": plan.get("selection") or {"features": []}, "windowing": windowing}

    def survey(self, patient: str) -> dict[str, Any]:
        """What after_ingest says of a patient when it has seen the others too."""
        return self._decisions("after_ingest", COHORT).get(patient, {})

    def surveyed(self, wildcards: Any) -> list[str]:
        """The input that goes with the parameter `survey`. It adds no file."""
        self._study.member(wildcards.patient)
        self.survey(wildcards.patient)
        return []

    def request(self, checkpoint: str) -> InputFunction:
        return lambda wildcards: [self._request(checkpoint, wildcards.scope)]

    def everything(
        self, by_thing: Mapping[str, Mapping[str, Any]], *final: str
    ) -> list[InputFunction]:
        """The inputs of `all`: every output, since Snakemake would not miss an intermediate one.

        Each rule has a function of its own, so that its jobs start as soon as they can.
        """
        names = {name for outputs in by_thing.values() for name in outputs}

        def only_if_wanted(name: str, files: InputFunction) -> InputFunction:
            def wanted(wildcards: Any) -> list[str]:
                until = internals.take_over_until(self._workflow, names)
                return files(wildcards) if not until or name in until else []

            return wanted

        def of_the_cohort(_: Any) -> list[str]:
            # Named only for --dag and --delete-all-output: a run must reach them one by one.
            shown = CHECKPOINTS if internals.only_looks(self._workflow) else []
            return [*final, *(str(layout.decisions(name, COHORT)) for name in shown)]

        return [only_if_wanted("", of_the_cohort)] + [
            only_if_wanted(name, self.each_with(thing, patterns))
            for thing, outputs in by_thing.items()
            for name, patterns in outputs.items()
        ]

    def refuse(self, target: str, known: list[str]) -> None:
        """Stop at a mistyped target, and name the nearest."""
        members = self._study.members
        named = [part for part in Path(target).parts if part in members] or list(members)[:50]
        files = [file for file in files_of(named, known) if not re.search("{|interim", file)]
        (nearest,) = get_close_matches(target, files, n=1, cutoff=0)
        sys.exit(printable(f"Error: there is no output or rule '{target}'. Try {nearest}"))

    def _decision(self, checkpoint: str, patient: str) -> dict[str, Any]:
        scopes = [patient, COHORT] if self._one_by_one else [COHORT, patient]
        for scope in scopes:
            decision = self._decisions(checkpoint, scope).get(patient)
            if decision and (scope == COHORT or not decision.get("needs_the_study")):
                return decision
        return {}

    def _read_decisions(self, checkpoint: str, scope: str) -> dict[str, dict[str, Any]]:
        if not internals.only_looks(self._workflow):
            getattr(self._checkpoints, checkpoint).get(scope=scope)  # raises until it is current
        with suppress(FileNotFoundError):
            return read_json(layout.decisions(checkpoint, scope))["patients"]
        return {}

    @cached_property
    def _one_by_one(self) -> bool:
        """When only some patients' files are asked for, each gets checkpoints of their own."""
        if self._study.config.cohort_model or internals.submits_jobs(self._workflow):
            return False
        files = [PATIENTS_FILE.match(os.path.relpath(t)) for t in internals.targets(self._workflow)]
        return bool(files) and all(file and file[1] in self._study.members for file in files)

    def _why_not(self, patient: str, thing: str) -> str:
        earlier = CHECKPOINTS[: CHECKPOINTS.index(THINGS[thing][0]) + 1]
        reasons = [self._decision(each, patient)["record"]["reason"] for each in earlier]
        return " ".join(filter(None, reasons))


def files_of(patients: Iterable[str], patterns: Any) -> list[str]:
    listed = [patterns] if isinstance(patterns, str) else list(patterns)
    plain = [re.sub(r"\{patient,.*?\}", "{patient}", str(pattern)) for pattern in listed]
    return [pattern.replace("{patient}", patient) for patient in patients for pattern in plain]


def files_by_thing(by_thing: Mapping[str, Mapping[str, Any]], patient: str) -> dict[str, list[str]]:
    return {
        thing: files_of([patient], [file for files in outputs.values() for file in files])
        for thing, outputs in by_thing.items()
    }


def _request(checkpoint: str, scope: str) -> str:
    """An input that is new when the checkpoint's output is missing.

    Snakemake would not run it for a target that exists, and so not see that the target is stale.
    """
    path = layout.STATE / "requests" / scope / checkpoint
    if not (path.exists() and layout.decisions(checkpoint, scope).exists()):
        write_text(path, str(time.time()))
    return str(path)
