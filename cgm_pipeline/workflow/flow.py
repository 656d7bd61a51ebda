"""Which rules apply to which patients. That depends on their data.

A rule *finds* things, such as "glucose" or a "system", and lists them in the patient's record.
Rules that *need* a thing are asked for only where it was found, so a bad patient leaves the graph
instead of failing it. One checkpoint for each finding rule waits for the whole cohort's records.
"""

import os
import sys
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from cgm_pipeline.output import printable, read_json
from cgm_pipeline.workflow.records import Record, combined, read_record
from cgm_pipeline.workflow.study import Study

InputFunction = Callable[[Any], Any]


class Flow:
    def __init__(self, workflow: Any, checkpoints: Any, study: Study) -> None:
        self._workflow, self._checkpoints, self._study = workflow, checkpoints, study
        self._finder: dict[str, str] = {}  # by thing, the rule that finds it
        self._needs: dict[str, str] = {}  # by rule, the thing without which it does not apply
        self._uses: dict[str, str] = {}  # by rule, a thing that it takes where there is one
        self._unwanted: list[str] = []
        self._settled: set[str] = set()
        self._found: dict[tuple[str, str], list[str] | None] = {}
        self._involves_everyone = False

    # ---- Declarations, made beside the rules ----

    def finds(self, rule: str, *things: str) -> None:
        self._finder |= dict.fromkeys(things, rule)

    def needs(self, rule: str, thing: str, uses: str = "") -> InputFunction:
        """An input of `rule`: the record that says that the patient has `thing`."""
        self._needs[rule] = thing
        if uses:
            self._uses[rule] = uses

        def record(wildcards: Any) -> list[str]:
            patient = wildcards.patient
            self._study.member(patient)
            self._wait_before(rule)
            if not self.has(patient, thing) and not self._only_looking:
                why = self._outcome(patient).reason
                # Printed here, since Snakemake drops an exit's message once jobs have run.
                print(printable(f"Error: patient {patient} has no {thing}. {why}"), file=sys.stderr)
                sys.exit(1)
            return (
                [self._record_file(self._finder[thing], patient)] if thing in self._finder else []
            )

        return record

    def optional(self, rule: str, wanted: bool) -> None:
        """A cohort's table that a setting turns on."""
        if not wanted:
            self._unwanted.append(rule)

    def involve_everyone(self) -> None:
        """One patient's results depend on the others' data, so no target is about one alone."""
        self._involves_everyone = True

    # ---- Inputs that depend on the data ----

    def given(self, thing: str, pattern: str) -> InputFunction:
        """The patient's file, if they have `thing`."""
        return lambda w: self._files(pattern, [w.patient] if self.has(w.patient, thing) else [])

    def each(self, thing: str, pattern: str) -> InputFunction:
        """The file of every patient who has `thing`."""
        return lambda _: self._files(pattern, self.patients_with(thing))

    def gathered(self, rule: str, output: str) -> InputFunction:
        """One output of `rule`, for every patient to whom it applies."""
        return lambda _: self._files(self._outputs(rule)[output], self._patients_of(rule))

    def results(self, wildcards: Any) -> dict[str, Any]:
        """The outputs of the rules before a patient's page, each named as <rule>_<output>."""
        patient = wildcards.patient
        self._study.member(patient)
        self._wait_before("page")
        files: dict[str, Any] = {}
        for rule in self._before_page:
            if self._applies(rule, patient):
                for name, patterns in self._outputs(rule).items():
                    files[f"{rule}_{name}"] = self._files(patterns, [patient])
        return files

    def obsolete(self, patient: str) -> list[str]:
        """What an earlier run may have left of the rules that no longer apply to the patient."""
        if not self._settled.issuperset(self._finder.values()):
            return []  # asked too early; Snakemake asks again after the checkpoints
        rules = [rule for rule in self._before_page if not self._applies(rule, patient)]
        return [file for rule in rules for file in self._files(self._rule(rule).output, [patient])]

    def shared_warnings(self, patient: str) -> list[str]:
        if not self._compares_patients:
            return []
        try:
            warnings = read_json(Path(self._outputs("shared_readings")["warnings"]))
        except OSError:
            return []  # as in `obsolete`
        own = warnings.get(self._study.members[patient].id)
        return [own] if own else []

    def tables(self) -> list[str]:
        """The cohort's CSV files, of the rules so far."""
        rules = [r for r in self._workflow.rules if r.name not in self._unwanted]
        outputs = (str(file) for rule in rules if not rule.wildcard_names for file in rule.output)
        return [file for file in outputs if Path(file).match("reports/*.csv")]

    def unwanted(self) -> list[str]:
        return [str(file) for rule in self._unwanted for file in self._rule(rule).output]

    def records_to_wait_for(self, wildcards: Any) -> list[str]:
        return self.gathered(wildcards.step, "record")(wildcards)

    def targets(self, *final: list[str]) -> list[InputFunction]:
        """The inputs of `all`: every output, since Snakemake would not miss an intermediate one.

        Each rule has a function of its own, so that all their checkpoints are awaited at once.
        """

        def of_the_cohort(_: Any) -> list[str]:
            if not self._until:
                return [
                    *(str(file) for files in final for file in files),
                    *self._checkpoint_files(),
                ]
            # Snakemake would prune the graph before the checkpoints have added those rules' jobs.
            dag = self._workflow.dag
            dag.untilrules = dag.untilrules - self._until | {r.name for r in dag.targetrules}
            return []

        def of_patients(rule: str, _: Any) -> list[str]:
            if self._until and rule not in self._until:
                return []
            return self._files(self._rule(rule).output, self._patients_of(rule))

        return [of_the_cohort, *(partial(of_patients, rule) for rule in self._patient_rules)]

    # ---- What each patient has ----

    def patients_with(self, thing: str) -> list[str]:
        """For input functions: the folder names of the patients who have `thing`."""
        return [patient for patient in self._asked if self.has(patient, thing)]

    def has(self, patient: str, thing: str) -> bool:
        rule = self._finder.get(thing)
        if rule is None:
            return False
        self._wait_for(rule)
        if not self._applies(rule, patient):
            return False
        if (rule, patient) not in self._found:
            record = self._record(rule, patient)
            self._found[rule, patient] = record.found if record else None
        found = self._found[rule, patient]
        return found is None or thing in found  # before a first run, expect the best

    def _applies(self, rule: str, patient: str) -> bool:
        return rule not in self._needs or self.has(patient, self._needs[rule])

    def _patients_of(self, rule: str) -> list[str]:
        self._wait_before(rule)
        return [patient for patient in self._asked if self._applies(rule, patient)]

    def _wait_before(self, rule: str) -> None:
        """In order: Snakemake takes a checkpoint for done while its jobs still await another."""
        things = [self._needs.get(rule), self._uses.get(rule)]
        if rule == "page":
            self._wait_for("ingest")
            if self._compares_patients and not self._only_looking:
                self._checkpoints.shared_readings.get()
            things = list(self._finder)
        for thing in things:
            if thing in self._finder:
                self._wait_for(self._finder[thing])

    def _wait_for(self, rule: str) -> None:
        if rule not in self._settled:
            if self._patients_of(rule) and not self._only_looking:
                self._checkpoints.wait_for.get(step=rule)  # raises until the records are current
            self._settled.add(rule)

    @property
    def _compares_patients(self) -> bool:
        return len(self._study.members) > 1

    @property
    def _only_looking(self) -> bool:
        """--dry-run, --dag, --summary and a cluster's jobs go by the records as they stand."""
        workflow = self._workflow
        return workflow.executor_plugin is None or workflow.dryrun or workflow.remote_exec

    # ---- Rules and their files ----

    @property
    def _before_page(self) -> list[str]:
        return ["ingest", *self._needs]

    @property
    def _patient_rules(self) -> list[str]:
        return [*self._before_page, "page"]

    @property
    def _until(self) -> set[str]:
        return set(self._patient_rules) & set(self._workflow.dag_settings.until)

    @cached_property
    def _asked(self) -> list[str]:
        """When only some patients' files are asked for, the checkpoints wait for those alone."""
        settings, everyone = self._workflow.dag_settings, list(self._study.members)
        if not settings.targets or self._involves_everyone:
            return everyone
        rules, named = self._patient_rules, set()
        for target in {*settings.targets, *settings.forcerun, *settings.until} - set(rules):
            file = os.path.relpath(target)
            makers = [rule for rule in map(self._rule, rules) if rule.is_producer(file)]
            if not makers:
                return everyone
            named.add(makers[0].get_wildcards(file)["patient"])
        return [patient for patient in everyone if patient in named]

    def _checkpoint_files(self) -> list[str]:
        """So that --dag shows the checkpoints, and --delete-all-output finds their files."""
        if not self._only_looking:
            return []
        (pattern,) = self._rule("wait_for").output
        steps = [rule for rule in dict.fromkeys(self._finder.values()) if self._patients_of(rule)]
        shared = self._rule("shared_readings").output if self._compares_patients else []
        return [*(pattern.apply_wildcards({"step": step}) for step in steps), *shared]

    def _outcome(self, patient: str) -> Record:
        rules = [rule for rule in dict.fromkeys(self._finder.values()) if rule in self._settled]
        records = [self._record(rule, patient) for rule in rules if self._applies(rule, patient)]
        return combined([record for record in records if record])

    def _record(self, rule: str, patient: str) -> Record | None:
        try:
            return read_record(Path(self._record_file(rule, patient)))
        except (OSError, ValueError, TypeError):
            return None

    def _record_file(self, rule: str, patient: str) -> str:
        return self._files(self._outputs(rule)["record"], [patient])[0]

    def _rule(self, name: str) -> Any:
        return self._workflow.get_rule(name)

    def _outputs(self, rule: str) -> dict[str, Any]:
        return dict(self._rule(rule).output.items())

    @staticmethod
    def _files(patterns: Any, patients: list[str]) -> list[str]:
        from snakemake.io import strip_wildcard_constraints

        listed = [patterns] if isinstance(patterns, str) else patterns
        plain = [strip_wildcard_constraints(str(pattern)) for pattern in listed]
        return [file.replace("{patient}", patient) for patient in patients for file in plain]
