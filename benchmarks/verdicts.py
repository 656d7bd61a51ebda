"""How often each verdict is a false alarm on real glucose, a real watch and the paper's mask."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml

from benchmarks.lows import find, read_signals
from cgm_pipeline import read_glucose, read_wearable
from cgm_pipeline.cohort.frames import from_frames
from cgm_pipeline.data.reading import Reading
from cgm_pipeline.datasets.paper import read_paper
from cgm_pipeline.prediction.evaluation import false_alarms, simulated
from cgm_pipeline.prediction.evaluation.false_alarms import NullAnswer
from cgm_pipeline.prediction.inputs.examples import Signals
from cgm_pipeline.windows.plan import Recipe
from cgm_pipeline.windows.slots import Slots, sample_slots

CONFIG = Path(__file__).parents[1] / "config/t1d-uom.yaml"
PEOPLE = (2301, 2302, 2305, 2307, 2308, 2309)
SPANS = (1150, 2000, 4000, None)  # readings: 4, 7 and 14 days of a 5-minute sensor, and all
QUICK_TRIALS, FITTED_TRIALS, WATCH_ROLLS = 480, 90, 40
REAL_ROLLED = "real, rolled"


def paper_masks(data: Path, rng: np.random.Generator) -> list[NullAnswer]:
    """Rolling the whole mask unties it from the values; rolling each slot, from the others."""
    paper = read_paper(find(data, "A_tilde1.csv").parent)
    values, observed = paper.C.reshape(len(paper.C), -1, 2), paper.mask[:, ::2]
    answers = []
    for shift in range(1, len(observed)):
        whole, apart = np.roll(observed, shift, axis=0), simulated.roll_each_slot(observed, rng)
        answers += false_alarms.judge_mask(REAL_ROLLED, values, apart)[:2]
        answers += false_alarms.judge_mask(REAL_ROLLED, values, whole)[2:]
    return answers


def with_watch(data: Path, person: int) -> Signals:
    config = yaml.safe_load(CONFIG.read_text())
    watch = read_wearable(find(data, f"UoMsleep{person}.csv"), wearables=config["wearables"])
    patient = from_frames(read_glucose(find(data, f"UoMGlucose{person}.csv")), watch, Reading())
    times, mgdl = (patient.readings[name].to_numpy() for name in ("time", "glucose_mgdl"))
    recipe = Recipe(window_min=config["window_min"], slots=config["slots"])
    return Signals(times, mgdl, slots=sample_slots(patient, patient.inventory.asked, times, recipe))


def rolled_watches(data: Path, rng: np.random.Generator) -> list[NullAnswer]:
    answers = []
    for person in (with_watch(data, number) for number in PEOPLE):
        assert person.slots is not None
        worn = person.slots.recorded.any(axis=1)
        times, mgdl, values = person.times[worn], person.mgdl[worn], person.slots.values[worn]
        for _ in range(WATCH_ROLLS):
            rolled = np.roll(values, simulated.far_shift(len(values), rng), axis=0)
            slots = Slots(rolled, np.ones(rolled.shape[:2], dtype=bool), None)
            skill = false_alarms.skill_over_clock(Signals(times, mgdl, slots=slots))
            answers.append(
                NullAnswer(false_alarms.OVER_CLOCK, REAL_ROLLED, skill.beats, skill.can_tell)
            )
    return answers


def spans(
    people: list[Signals], lengths: tuple[int | None, ...], count: int, rng: np.random.Generator
) -> list[Signals]:
    """Each person at each length in turn, from a random start."""
    parts = []
    for index in range(count):
        person = people[index % len(people)]
        length = lengths[index // len(people) % len(lengths)] or len(person.times)
        start = rng.integers(len(person.times) - length + 1)
        part = slice(start, start + length)
        parts.append(replace(person, times=person.times[part], mgdl=person.mgdl[part]))
    return parts


def report(data: Path) -> list[dict[str, str]]:
    rng = np.random.default_rng(0)
    people = [read_signals(data, number) for number in PEOPLE]
    answers = paper_masks(data, rng) + rolled_watches(data, rng)
    answers += false_alarms.judge_estimates(spans(people, SPANS, QUICK_TRIALS, rng), rng)
    for person in spans(people, SPANS[:-1], FITTED_TRIALS, rng):
        answers += false_alarms.judge_fitted(person, rng)
    table = false_alarms.tally(answers)
    table["cell"] = [f"{row.fired}/{row.trials}" for row in table.itertuples()]
    cells = table.pivot(index="verdict", columns="data", values="cell").fillna("")
    columns = [*simulated.NULLS, REAL_ROLLED, simulated.PLANTED]
    return [
        {"Verdict": verdict, **{column: str(cells.loc[verdict, column]) for column in columns}}
        for verdict in table["verdict"].unique()
    ]
