"""How often each yes-or-no verdict fires when it should not, and when it should."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cgm_pipeline.comparison import assumptions
from cgm_pipeline.experiments.claims import Claim, Experiment
from cgm_pipeline.prediction.evaluation import simulated
from cgm_pipeline.prediction.evaluation.gains import input_gain
from cgm_pipeline.prediction.evaluation.outcome import pretrained_for
from cgm_pipeline.prediction.evaluation.simulated import NULLS, PLANTED
from cgm_pipeline.prediction.evaluation.skill import FALSE_ALARM_LEVEL, Skill, measure_skill
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.prediction.inputs.splits import Split, make_split
from cgm_pipeline.prediction.models.estimate import fit_estimate
from cgm_pipeline.prediction.models.time_of_day import estimate_by_clock
from cgm_pipeline.prediction.models.training import fit_default
from cgm_pipeline.prediction.options import Prediction
from cgm_pipeline.progress import with_progress
from cgm_pipeline.windows.plan import Recipe

KINDS = (*NULLS, PLANTED)
FOLLOW_THE_DAY = ("clock", "rolled")
DAYS = (4, 7, 14)
MASK_ROWS = (120, 365, 2000)
HORIZON_MIN = 30
# For each repeat. A trial of the default model costs many times more than the others.
QUICK_TRIALS, FITTED_TRIALS = 18, 4
LEAST_ALLOWED = 0.01

MASK_VERDICTS = ("p differs by slot", "Slots depend on each other", "Hidden readings differ")
OVER_CLOCK = "The wearable adds to the clock"
OVER_MEAN, OVER_PERSISTENCE = "Alone, it beats the mean", "The forecast beats persistence"
HELPS = {"wearable": "The wearable helps the forecast", "logs": "Logs help the forecast"}


@dataclass(frozen=True)
class NullAnswer:
    verdict: str
    data: str  # one of KINDS
    fired: bool
    can_tell: bool = True


def run(repeats: int, seed: int, threads: int) -> Experiment:
    rng = np.random.default_rng([seed, 11])
    quick, fitted = repeats * QUICK_TRIALS, repeats * FITTED_TRIALS
    answers = simulated_masks(quick, rng)
    answers += judge_estimates(simulated_people(quick, rng), rng)
    for person in with_progress(simulated_people(fitted, rng), fitted):
        answers += judge_fitted(person, rng)
    table = tally(answers)
    setup = (
        f"Simulated people of {DAYS[0]} to {DAYS[-1]} days, and masks of {MASK_ROWS[0]} to "
        f"{MASK_ROWS[-1]:,} rows. Under four nulls the verdict is false: the wearable, log or mask "
        "is white noise, slow drift, a daily cycle, or a real one rolled in time. In the fifth "
        "case an effect is planted. The null of a forecast is glucose that walks at random."
    )
    claims = [_claim(str(verdict), rows) for verdict, rows in table.groupby("verdict", sort=False)]
    return Experiment("Our own verdicts, when they should fire and when not", setup, table, claims)


def simulated_people(count: int, rng: np.random.Generator) -> list[Signals]:
    return [simulated.glucose(DAYS[index % len(DAYS)], rng) for index in range(count)]


def simulated_masks(count: int, rng: np.random.Generator) -> list[NullAnswer]:
    answers = []
    for index in range(count):
        for kind in KINDS:
            rows = MASK_ROWS[index % len(MASK_ROWS)]
            answers += judge_mask(kind, *simulated.masked_values(kind, rows, rng))
    return answers


def judge_mask(kind: str, values: np.ndarray, observed: np.ndarray) -> list[NullAnswer]:
    checks = assumptions.check_mask(values, observed, ["a", "b"])
    return [
        NullAnswer(verdict, kind, check.holds is False, check.holds is not None)
        for verdict, check in zip(MASK_VERDICTS, checks, strict=True)
    ]


def judge_estimates(people: list[Signals], rng: np.random.Generator) -> list[NullAnswer]:
    """What each kind of wearable adds to the clock in each person."""
    answers = []
    for kind in KINDS:
        skills = [
            skill_over_clock(replace(person, slots=simulated.wearable(kind, person, rng)))
            for person in people
        ]
        answers += [NullAnswer(OVER_CLOCK, kind, skill.beats, skill.can_tell) for skill in skills]
    return answers


def skill_over_clock(person: Signals) -> Skill:
    split = _split(replace(person, events=None), 0)
    estimates = estimate_by_clock(split.training.rows, split.test, simulated.FEATURES)
    aided, alone = estimates["time_of_day_and_wearable"], estimates["time_of_day"]
    return measure_skill(aided - split.test.target, alone - split.test.target)


def judge_fitted(person: Signals, rng: np.random.Generator) -> list[NullAnswer]:
    """The verdicts that rest on the default model."""
    answers = []
    for kind in KINDS:
        slots, events = simulated.wearable(kind, person, rng), simulated.logs(kind, person, rng)
        equipped = replace(person, slots=slots, events=events)

        # What follows the day truly beats the mean; the page says so only if it adds to the clock.
        if kind in FOLLOW_THE_DAY and not skill_over_clock(equipped).beats:
            answers.append(NullAnswer(OVER_MEAN, kind, False))
        else:
            skill = _skill_of_default(equipped, 0)
            answers.append(NullAnswer(OVER_MEAN, kind, skill.beats, skill.can_tell))

        split = _split(equipped, HORIZON_MIN)
        models = fit_default(split.training, pretrained_for(split.layout))
        for name, verdict in HELPS.items():
            if f"with_{name}" in models:
                gain = input_gain(name, split, models).skill
                answers.append(NullAnswer(verdict, kind, gain.beats, gain.can_tell))

        if kind == PLANTED:
            skill = _skill_of_default(Signals(person.times, person.mgdl), HORIZON_MIN)
        else:
            walking = replace(equipped, mgdl=simulated.random_walk(person.times, rng))
            skill = _skill_of_default(walking, HORIZON_MIN)
        answers.append(NullAnswer(OVER_PERSISTENCE, kind, skill.beats, skill.can_tell))
    return answers


def tally(answers: list[NullAnswer]) -> pd.DataFrame:
    """By verdict and data: how often it `fired`, and the rate `allowed` under a null."""
    groups = pd.DataFrame(answers).groupby(["verdict", "data"], sort=False, as_index=False)
    table = groups.agg(trials=("fired", "size"), fired=("fired", "sum"), told=("can_tell", "sum"))
    level = np.where(table["verdict"].isin(MASK_VERDICTS), assumptions.LEVEL, FALSE_ALARM_LEVEL)
    return table.drop(columns="told").assign(
        cannot_tell=table["trials"] - table["told"],
        rate=table["fired"] / table["trials"],
        level=level,
        allowed=np.where(table["data"] == PLANTED, np.nan, np.maximum(2 * level, LEAST_ALLOWED)),
    )


def _split(person: Signals, horizon_min: int) -> Split:
    return make_split(person, horizon_min, Prediction(), Recipe())


def _skill_of_default(person: Signals, horizon_min: int) -> Skill:
    split = _split(person, horizon_min)
    test = split.test
    if not horizon_min:
        predicted = fit_estimate(split.training, 0).predict(test)
        return measure_skill(
            predicted - test.target, split.training.rows.target.mean() - test.target
        )
    predicted = fit_default(split.training, pretrained_for(split.layout))["default"].predict(test)
    return measure_skill(predicted - test.target, test.anchor - test.target)


def _claim(verdict: str, rows: pd.DataFrame) -> Claim:
    rates = rows.set_index("data")["rate"]
    nulls = ", ".join(f"{kind} {rates[kind]:.1%}" for kind in NULLS)
    return Claim(
        f"How often do we say “{verdict}”?",
        f"Falsely, at a nominal {rows['level'].iloc[0]:.1%}: {nulls}. With a planted effect: "
        f"{rates[PLANTED]:.0%}. Each is of {rows['trials'].min():,} trials.",
        None,
    )
