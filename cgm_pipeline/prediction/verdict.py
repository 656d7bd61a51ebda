"""What an evaluation shows, in sentences computed from its numbers."""

from collections.abc import Mapping
from typing import Any

from cgm_pipeline.prediction.evaluate import Evaluation

SLIGHT = 0.05


def stated_skips(evaluation: Evaluation, has_wearable: bool) -> str:
    tasks: dict[str, list[str]] = {}
    for horizon, reason in evaluation.skipped.items():
        if horizon or has_wearable:
            task = f"{horizon}-minute forecast" if horizon else "estimate from the wearable"
            tasks.setdefault(reason, []).append(task)
    return " ".join(
        f"Skipped the {' and the '.join(names)}: {why}." for why, names in tasks.items()
    )


def prediction_verdict(evaluation: Evaluation, features: list[str]) -> list[str]:
    """A sentence for each task that ran."""
    lines: dict[int, str] = {}
    for horizon, outcome in evaluation.outcomes.items():
        default = outcome.table.set_index("model").loc["default"]
        if not horizon:
            subject = f"The wearable alone ({', '.join(features)})"
            lines[horizon] = f"{subject} {_beats(default, 'the training mean')}."
            continue
        lines[horizon] = f"The {horizon}-minute forecast {_beats(default, 'persistence')}."
        if gain := outcome.wearable_gain:
            lines[horizon] += f" {_wearable(gain)}."
    return [lines[horizon] for horizon in sorted(lines)]


def _beats(scores: Mapping[str, Any], baseline: str) -> str:
    verb = "beats" if scores["skill_low"] > 0 else "does not beat"
    slight = ", but only slightly" * bool(scores["skill_low"] > 0 and scores["skill"] < SLIGHT)
    return f"{verb} {baseline} on the held-out period{slight} ({_skill(scores)})"


def _wearable(gain: Mapping[str, Any]) -> str:
    if not gain["test_share"]:
        return "The wearable was not worn in that period"
    if gain["skill_low"] > 0:
        return f"The wearable helps ({_skill(gain)})"
    effect = "makes it worse" if gain["skill_high"] < 0 else "adds nothing measurable"
    return f"The wearable {effect} ({_skill(gain)})"


def _skill(scores: Mapping[str, Any]) -> str:
    middle, low, high = (
        f"{scores[key]:z.1%}".replace("-", "−") for key in ("skill", "skill_low", "skill_high")
    )
    return f"skill {middle}, 95% interval {low} to {high}"
