"""What an evaluation shows, in sentences computed from its numbers."""

import pandas as pd

from cgm_pipeline.prediction.evaluation.skill import Skill
from cgm_pipeline.prediction.storage.results import Evaluation

SLIGHT = 0.05
# Two fits of one forecast differ by chance alone, and a long test period can resolve that.
LEAST_GAIN = 0.01
MIN_EVENTS = 10  # with fewer, one low moves the share caught by over ten points


def stated_skips(evaluation: Evaluation, has_wearable: bool) -> str:
    tasks: dict[str, list[str]] = {}
    for horizon, reason in evaluation.skipped.itertuples(index=False):
        if horizon or has_wearable:
            task = f"{horizon}-minute forecast" if horizon else "estimate from the wearable"
            tasks.setdefault(reason, []).append(task)
    return " ".join(
        f"Skipped the {' and the '.join(names)}: {why}." for why, names in tasks.items()
    )


def prediction_verdict(evaluation: Evaluation, features: list[str]) -> list[str]:
    """A line for each task that ran."""
    if evaluation.scores.empty:
        return []
    lines = []
    for horizon, rows in evaluation.scores.groupby("horizon_min"):
        by_model = rows.set_index("model")
        if not horizon:
            lines.append(_estimate(by_model, features))
            continue
        own = Skill.in_row(by_model.loc["default"])
        sentences = [f"The {horizon}-minute forecast {_against(own, 'persistence')}."]
        if not has_own_model(rows):
            sentences.append("It is the cohort's: this patient has too few readings for a model.")
        for _, gain in evaluation.gains.iterrows():
            if gain["horizon_min"] == horizon:
                sentences.append(_gain(gain))
        lines.append(" ".join(sentences))
    if len(evaluation.lows):
        lines.append(lows_verdict(evaluation.lows))
    return lines


def lows_verdict(lows: pd.DataFrame) -> str:
    """From one patient's table of low warnings, or the pooled one."""
    chosen = lows[lows["chosen"]].set_index("method")
    events = chosen["events"]["default"]
    if events < MIN_EVENTS:
        return (
            f"There are too few events to judge low warnings: {events} in the held-out period, "
            f"where it takes {MIN_EVENTS}."
        )
    caught, early = chosen["caught"], chosen["caught_15_min"]
    rate = chosen["false_alarms"] / chosen["days"]
    return (
        f"Low warnings caught {caught['default']} of {events} lows, {early['default']} of them at "
        f"least 15 minutes ahead, at {rate['default']:.1f} false alarms a day. The trend alone "
        f"caught {caught['trend']} at {rate['trend']:.1f}, and the current value "
        f"{caught['current']} at {rate['current']:.1f}. This is a research result, not an alarm to "
        "rely on."
    )


def has_own_model(scores: pd.DataFrame) -> bool:
    """A patient who borrows the cohort's model has no training period, and so no mean of one."""
    return bool(scores["model"].eq("mean").any())


def helps(gain: Skill) -> bool:
    """Whether an extra input improves a forecast."""
    return gain.beats and gain.skill >= LEAST_GAIN


def _estimate(by_model: pd.DataFrame, features: list[str]) -> str:
    alone, clock = (Skill.in_row(by_model.loc[name]) for name in ("default", "time_of_day"))
    added = Skill.in_row(by_model.loc["default"], "_over_clock")
    wearable = f"wearable ({', '.join(features)})"
    if not added.can_tell:
        first = f"We cannot tell whether the {wearable} adds to the time of day: {_why_not(added)}."
    elif added.beats:
        first = f"The {wearable} adds to the time of day{_slightly(added)} ({_figures(added)})."
    else:
        first = f"The {wearable} adds nothing measurable to the time of day ({_figures(added)})."
    if alone.beats and not added.beats:
        return (
            f"{first} Its skill of {_percent(alone.skill)} over the training mean is therefore no "
            f"sign that it senses glucose; the clock alone has {_percent(clock.skill)}."
        )
    return f"{first} Alone, it {_against(alone, 'the training mean')}."


def _against(skill: Skill, baseline: str) -> str:
    if skill.beats:
        return f"beats {baseline} on the held-out period{_slightly(skill)} ({_figures(skill)})"
    if skill.can_tell:
        return f"does not beat {baseline} on the held-out period ({_figures(skill)})"
    if skill.skill <= 0:
        return f"does not beat {baseline} on the held-out period (skill {_percent(skill.skill)})"
    return (
        f"has a skill of {_percent(skill.skill)} over {baseline}, which we cannot tell from "
        f"chance: {_why_not(skill)}"
    )


def _gain(gain: pd.Series) -> str:
    skill = Skill.in_row(gain)
    if gain["input"] == "wearable":
        period, subject, does_help, adds = "worn", "the wearable", "helps", "adds"
    else:
        period, subject, does_help, adds = "logged", "the logs", "help", "add"
    if pd.isna(skill.skill):
        return f"The {period} period has too little data to tell whether {subject} {does_help}."
    if not skill.can_tell:
        return f"We cannot tell whether {subject} {does_help}: {_why_not(skill)}."
    if helps(skill):
        effect = does_help
    elif skill.beats:
        effect = f"{adds} under {LEAST_GAIN:.0%}, as a refit alone might"
    elif skill.skill_high < 0:
        effect = f"{adds} nothing, and the forecast is worse for it"
    else:
        effect = f"{adds} nothing measurable"
    return f"Inside the {period} period, {subject} {effect} ({_figures(skill)})."


def _why_not(skill: Skill) -> str:
    if pd.isna(skill.stretches):
        return "too few test rows have it"
    return "the test period has too few independent stretches"


def _slightly(skill: Skill) -> str:
    return ", but only slightly" if skill.skill < SLIGHT else ""


def _figures(skill: Skill) -> str:
    low, high = _percent(skill.skill_low), _percent(skill.skill_high)
    return f"skill {_percent(skill.skill)}, 95% interval {low} to {high}"


def _percent(share: float) -> str:
    return f"{share:z.1%}".replace("-", "−")
