"""The methods paragraph of a paper, written from what a run did."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from cgm_pipeline import __version__
from cgm_pipeline.comparison.options import Fit
from cgm_pipeline.comparison.verdict import count_patients
from cgm_pipeline.data.patient import PatientData
from cgm_pipeline.findings.pooling import FEWEST_PATIENTS
from cgm_pipeline.findings.response_methods import CADENCE, ResponseUse, response_methods
from cgm_pipeline.findings.sentences import asked
from cgm_pipeline.findings.study import Finding
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.windows.plan import Windowing
from cgm_pipeline.windows.rows import KEPT, DataQuality

CONSENSUS = "Battelino et al. 2023, doi:10.1016/S2213-8587(22)00319-9."
PAPER = (
    "Huynh, Ma and Strand. Block-missing data in linear systems: an unbiased stochastic gradient "
    "descent approach."
)
SAMPLINGS = {
    "first": "first sample",
    "mean": "mean (or sum, for counts)",
    "random": "random sample",
}
MOST_RECIPES, MOST_NAMED = 3, 5


@dataclass(frozen=True)
class SystemUse:
    """How a patient's system was made. The paper's published system has no windows of ours."""

    features: tuple[str, ...]
    rows: int
    observed_share: float
    windowing: Windowing | None = None
    hidden_by: str = ""  # the quality column and its threshold
    fates: Mapping[str, int] = field(default_factory=dict)

    def windowed(self, windowing: Windowing, quality: DataQuality) -> Self:
        noise = quality.noise
        hidden_by = f"{noise.column} at a threshold of {noise.threshold:.3g}" if noise else ""
        return replace(self, windowing=windowing, hidden_by=hidden_by, fates=quality.fates)


@dataclass(frozen=True)
class PatientUse:
    """What became of one patient's data."""

    readings: int = 0
    interpolated: int = 0  # of the readings
    dropped: Mapping[str, int] = field(default_factory=dict)
    system: SystemUse | None = None
    name: str = ""
    # The settings that moved or changed their data, such as a sample sheet's `offset`.
    corrections: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def of(cls, data: PatientData) -> Self:
        glucose = data.readings
        return cls(len(glucose), int(glucose["interpolated"].sum()), data.dropped)


@dataclass(frozen=True)
class Methods:
    paragraph: str
    references: list[str]


def methods(
    patients: list[PatientUse],
    findings: list[Finding],
    prediction: Prediction,
    fit: Fit,
    label: str = "",
    responses: ResponseUse | None = None,
) -> Methods:
    systems = [patient.system for patient in patients if patient.system]
    has_glucose = any(patient.readings for patient in patients)
    settings = _corrections(patients)
    responded = list(response_methods(responses, findings)) if responses else []
    sentences = [
        f"Data were analysed with cgm-pipeline {__version__}.",
        f"The data are {label}." * bool(label),
        f"These settings were applied: {'; '.join(settings)}." * bool(settings),
        *(_readings(patients) if has_glucose else []),
        *responded,
        *(_systems(systems, fit) if systems else []),
        *_forecasts(findings, prediction),
        *(_pooling(findings) if findings else []),
    ]
    by_steps = bool(responses and "steps" in responses.found_by)
    references = [CONSENSUS] * has_glucose + [CADENCE] * by_steps + [PAPER] * bool(systems)
    return Methods(" ".join(filter(None, sentences)), references)


def _corrections(patients: list[PatientUse]) -> list[str]:
    """Name each value once, with the patients who had it unless all did."""
    holders = defaultdict(list)
    for patient in patients:
        for name, value in patient.corrections.items():
            holders[f"{name} = {value}"].append(patient.name)
    texts = []
    for setting, names in sorted(holders.items()):
        who = ", ".join(names) if len(names) <= MOST_NAMED else count_patients(len(names))
        texts.append(setting + f" (for {who})" * (len(names) < len(patients)))
    return texts


def _readings(patients: list[PatientUse]) -> Iterable[str]:
    read = sum(bool(patient.readings) for patient in patients)
    who = count_patients(read)
    if read < len(patients):
        who = f"{read} of {count_patients(len(patients))}; the rest had no usable glucose"
    yield f"We kept {sum(patient.readings for patient in patients):,} glucose readings from {who}."
    yield _lost("No row was dropped.", "We dropped {}.", [patient.dropped for patient in patients])
    if interpolated := sum(patient.interpolated for patient in patients):
        yield (
            f"Of the kept readings, {interpolated:,} had been interpolated before we read them, "
            "and no forecast used those."
        )
    yield "Time in ranges and episodes follow the international consensus (Battelino et al. 2023)."


def _systems(systems: list[SystemUse], fit: Fit) -> Iterable[str]:
    recipes = Counter(map(_recipe, systems))
    for recipe, count in recipes.most_common(MOST_RECIPES):
        yield f"For {count_patients(count)}, each reading was paired with {recipe}."
    if others := sum(count for _, count in recipes.most_common()[MOST_RECIPES:]):
        yield f"Other measures or settings were used for {count_patients(others)}."
    rows = sum(system.rows for system in systems)
    observed = sum(system.rows * system.observed_share for system in systems) / rows
    yield f"That gave {rows:,} rows, in which {observed:.0%} of the slots were observed."
    lost = [{why: n for why, n in system.fates.items() if why != KEPT} for system in systems]
    yield _lost("", "We left out {}.", lost, "reading")
    step = f"of size {fit.step_size}"
    if fit.step_size == "auto":
        step = "of one size for all three, which a fixed rule took from each patient's matrix"
    yield (
        "On these rows we compared ℓ-tuple mSGD (Huynh, Ma and Strand) with SGD and mSGD by the "
        "squared distance of their closed-form limits from the least-squares fit. Where the values "
        "in gaps were unknown, the gaps were moved in time onto the patient's complete rows. A "
        "method with no stable limit counted as a loss. The figures show runs of "
        f"{fit.steps:,} steps {step} (mean of {fit.repeats}; seed {fit.seed})."
    )


def _recipe(system: SystemUse) -> str:
    text, cut = ", ".join(system.features), system.windowing
    if cut is None:
        return f"{text}, as published by the method's authors"
    text += f" in the {cut.window_min:g} minutes before it, as the {SAMPLINGS[cut.sampling]} of "
    text += f"each of {cut.slots} slots" if cut.slots > 1 else "one slot"
    return text + f", with slots hidden by {system.hidden_by}" * bool(system.hidden_by)


def _forecasts(findings: list[Finding], settings: Prediction) -> Iterable[str]:
    horizons = sorted({finding.horizon_min for finding in findings if finding.horizon_min})
    if horizons:
        pooled = " and to the other patients'" * settings.cohort_model
        yield (
            f"Glucose was forecast {' and '.join(map(str, horizons))} minutes ahead by a "
            f"pretrained network. Where a record was long enough, the network was adapted to its "
            f"first {settings.train_share:.0%}{pooled}, and scored on the rest by the root mean "
            "square error."
        )
    if any(each.question.verb == "help" for each in findings):
        yield (
            "An extra input was judged by the per cent by which that error fell, against a model "
            "that lacked it but knew the time of day."
        )


def _pooling(findings: list[Finding]) -> Iterable[str]:
    yield (
        "The patient was the unit of analysis: each estimate is the mean over patients, with a 95% "
        f"interval from Student's t, and a verdict took at least {FEWEST_PATIENTS} patients."
    )
    if any(finding.copies for finding in findings):
        yield "Patients who shared readings counted as one."
    yield asked(findings)


def _lost(none: str, some: str, counts: Iterable[Mapping[str, int]], thing: str = "row") -> str:
    total = sum(map(Counter, counts), Counter[str]())
    if not total:
        return none
    reasons = "; ".join(f"{reason}: {count:,}" for reason, count in total.most_common())
    return some.format(f"{total.total():,} {thing}{'s' * (total.total() > 1)} ({reasons})")
