"""What an evaluation shows, in sentences computed from its numbers."""

import pandas as pd

from cgm_pipeline.prediction.evaluation.skill import WORTHWHILE, Skill
from cgm_pipeline.prediction.models.lows import warning_horizon
from cgm_pipeline.prediction.storage.results import Evaluation

MIN_EVENTS = 10  # with fewer, one low moves the share caught by over ten points
NO_CHANGE = "the guess that glucose stays the same"
SEEN_BEFORE = (
    "The forecast's scores are not held out: the pretrained model learnt from these readings."
)


def stated_skips(evaluation: Evaluation, has_wearable: bool) -> str:
    """For status.csv: what was left out or borrowed, and why."""
    tasks: dict[tuple[str, bool], list[str]] = {}
    for horizon, reason, borrowed in evaluation.skipped.itertuples(index=False):
        if horizon or has_wearable:
            task = f"{horizon}-minute forecast" if horizon else "estimate from the wearable"
            tasks.setdefault((reason, borrowed), []).append(task)
    sentences = [
        f"Used {_lender(evaluation.scores)} for the {' and the '.join(names)}, since this patient "
        f"has too little data for a model of their own: {why}."
        if borrowed
        else f"Skipped the {' and the '.join(names)}: {why}."
        for (why, borrowed), names in tasks.items()
    ]
    return " ".join(sentences + [SEEN_BEFORE] * _seen_before(evaluation.scores))


def forecast_answer(evaluation: Evaluation) -> str:
    """The headline, from the forecast nearest 30 minutes. Empty if none was scored."""
    scores = evaluation.scores
    horizon = warning_horizon(scores["horizon_min"].unique().tolist() if len(scores) else [])
    if horizon is None:
        return ""
    rows = scores[scores["horizon_min"] == horizon]
    skill = Skill.in_row(rows.set_index("model").loc["default"])
    word = {"yes": "Yes", "no": "No", "cannot tell": "We cannot tell"}[skill.verdict]
    whose = "forecast's" if has_own_model(rows) else "ready-made forecast's"
    text = (
        f"{word}. The {horizon}-minute {whose} error was {percent(abs(skill.skill))} "
        f"{'lower' if skill.skill >= 0 else 'higher'} than that of {NO_CHANGE}"
    )
    text += _caveat(skill) if skill.can_tell else ", on very little test data"
    return f"{text}." + " This score is not held out." * _seen_before(rows)


def wearable_answer(evaluation: Evaluation) -> str:
    """The headline, from the forecast nearest 30 minutes, or else from the estimate."""
    if evaluation.gains.empty:
        return ""
    gains = evaluation.gains.query("input == 'wearable'").set_index("horizon_min", drop=False)
    if gains.empty:
        return ""
    return _gain(gains.loc[warning_horizon(gains.index.tolist()) or 0], "the wearable")


def prediction_verdict(evaluation: Evaluation, features: list[str]) -> list[str]:
    """A paragraph for each task that ran."""
    if evaluation.scores.empty:
        return []
    lines = []
    for horizon, rows in evaluation.scores.groupby("horizon_min"):
        by_model = rows.set_index("model")
        if not horizon:
            lines.append(_estimate(by_model, features))
            continue
        own = Skill.in_row(by_model.loc["default"])
        sentences = [_judged(f"the {horizon}-minute forecast", "beat", NO_CHANGE, own)]
        if not has_own_model(rows):
            sentences.append(
                f"It comes from {_lender(rows)}, since this patient has too few readings for a "
                "model of their own."
            )
        for _, gain in evaluation.gains.iterrows():
            if gain["horizon_min"] == horizon:
                sentences.append(_gain(gain, f"the {gain['input']}"))
        lines.append(" ".join(sentences))
    if len(evaluation.lows):
        lines.append(lows_verdict(evaluation.lows))
    return lines + [SEEN_BEFORE] * _seen_before(evaluation.scores)


def lows_verdict(lows: pd.DataFrame) -> str:
    """From one patient's table of low warnings, or the pooled one."""
    chosen = lows[lows["chosen"]].set_index("method")
    events = chosen["events"]["default"]
    if events < MIN_EVENTS:
        return (
            f"There are too few events to judge the warnings of low glucose. The test period has "
            f"{events} low{'s' * int(events != 1)}, and it takes {MIN_EVENTS}."
        )
    caught, early = chosen["caught"], chosen["caught_15_min"]
    rate = chosen["false_alarms"] / chosen["days"]
    return (
        f"The forecast warned of {caught['default']} of {events} lows, with {rate['default']:.1f} "
        f"false alarms a day. It gave at least 15 minutes' notice of {early['default']}. The "
        f"recent trend alone warned of {caught['trend']}, with {rate['trend']:.1f} false alarms a "
        "day. This is a research result, not an alarm to rely on."
    )


def has_own_model(scores: pd.DataFrame) -> bool:
    """A patient who borrows a model has no training period, and so no mean of one."""
    return bool(scores["model"].eq("mean").any())


def percent(share: float) -> str:
    return f"{share:z.{0 if abs(share) >= 0.1 else 1}%}".replace("-", "−")


def _lender(scores: pd.DataFrame) -> str:
    return "the cohort's model" if scores["model"].eq("cohort").any() else "the pretrained model"


def _seen_before(scores: pd.DataFrame) -> bool:
    return not scores.empty and bool(scores["seen_in_pretraining"].any())


def _estimate(by_model: pd.DataFrame, features: list[str]) -> str:
    alone, clock = (Skill.in_row(by_model.loc[name]) for name in ("default", "time_of_day"))
    added = Skill.in_row(by_model.loc["default"], "_over_clock")
    wearable = f"the wearable ({', '.join(features)})"
    first = _judged(wearable, "help", "to estimate glucose beyond the time of day", added)
    if alone.beats and not added.beats:
        return (
            f"{first} The wearable alone had {percent(alone.skill)} less error than a "
            "guess of the average. That is no sign that it senses glucose, since the clock alone "
            f"gives {percent(clock.skill)}."
        )
    return f"{first} {_judged('the wearable alone', 'beat', 'a guess of the average', alone)}"


def _gain(gain: pd.Series, subject: str) -> str:
    skill, task = Skill.in_row(gain), f"the {gain['horizon_min']}-minute forecast"
    if not gain["horizon_min"]:
        task = "to estimate glucose beyond the time of day"
    return _judged(subject, "help", task, skill)


def _judged(subject: str, verb: str, what: str, skill: Skill) -> str:
    """Whether the subject did it, and then by how much error changed."""
    past, opening = {"beat": "beat", "help": "helped"}[verb], subject[0].upper() + subject[1:]
    if pd.isna(skill.skill):
        return f"There is too little data to tell whether {subject} {past} {what}."
    if not skill.can_tell:
        return (
            f"We cannot tell whether {subject} "
            f"{past} {what}. {_change(skill)}, but the test period is too short to judge."
        )
    claim = {
        "yes": f"{opening} {past} {what}" + ", but only slightly" * (skill.skill_high < WORTHWHILE),
        "no": f"{opening} did not {verb} {what}",
        "cannot tell": f"We cannot tell whether {subject} {past} {what}",
    }[skill.verdict]
    low, high = skill.skill_low, skill.skill_high
    if percent(low) == percent(high) == percent(0):
        return f"{claim}. Error did not change."
    if skill.skill < 0:
        low, high = -high, -low
    span = f"95% interval {percent(low)} to {percent(high)}"
    return f"{claim}. {_change(skill)}{_caveat(skill)} ({span})."


def _caveat(skill: Skill) -> str:
    """Why a change in error does not make a "yes"."""
    if skill.skill_low <= 0 <= skill.skill_high:
        return ", which is within chance"
    return ", which is too little to count" if skill.skill > 0 and not skill.beats else ""


def _change(skill: Skill) -> str:
    return f"Error {'fell' if skill.skill >= 0 else 'rose'} by {percent(abs(skill.skill))}"
