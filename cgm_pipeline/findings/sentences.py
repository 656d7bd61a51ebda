"""Findings in plain sentences, computed from their numbers."""

from math import isnan

from cgm_pipeline.comparison.verdict import count_patients, in_mgdl
from cgm_pipeline.findings.pooling import FEWEST_PATIENTS
from cgm_pipeline.findings.questions import SEEN, SHORT
from cgm_pipeline.findings.study import Finding

PAST = {"help": "helped", "beat": "beat"}


def question_text(finding: Finding) -> str:
    return f"Did {_claim(finding, finding.question.verb)}?"


def sentence(finding: Finding) -> str:
    """The verdict with its number, and for "cannot tell" the patients that it would take."""
    pooled = finding.pooled
    if not pooled.patients:
        return f"{verdict(finding)}, since no patient could be scored."
    text = f"{too_few_gaps(finding)} {verdict(finding)}: {_change(finding)}.".lstrip()
    if pooled.patients_needed:
        about = "at least" if pooled.patients_needed == FEWEST_PATIENTS else "about"
        text += f" It would take {about} {pooled.patients_needed:,} patients."
    return text


def headline(finding: Finding) -> str:
    """For the top of a page. Where nobody's gaps matter, a winner would only mislead."""
    nobody = 0 < finding.few_gaps == finding.pooled.patients
    return too_few_gaps(finding) if nobody else sentence(finding)


def too_few_gaps(finding: Finding) -> str:
    few, patients = finding.few_gaps, finding.pooled.patients
    if not few:
        return ""
    who = f" in {'all' if few == patients else f'{few} of'} {patients} patients" * (patients > 1)
    if isnan(finding.worst_mgdl):
        return f"The gaps were too few to matter{who}."
    return (
        f"The gaps were too few to matter{who}{', where' if who else ':'} they moved no method's "
        f"fit by more than {in_mgdl(finding.worst_mgdl)}."
    )


def verdict(finding: Finding) -> str:
    """Without its number, or a full stop."""
    pooled, question = finding.pooled, finding.question
    did = _claim(finding, PAST[question.verb])
    if pooled.verdict == "cannot tell":
        few = 0 < pooled.patients < FEWEST_PATIENTS
        opening = f"From only {count_patients(pooled.patients)} we" if few else "We"
        return f"{opening} cannot tell whether {did}"
    if pooled.verdict == "no":
        did = _claim(finding, f"did not {question.verb}")
    elif pooled.high < question.worthwhile:
        did += ", but only slightly"
    return did if did.startswith("ℓ") else did[0].upper() + did[1:]


def details(finding: Finding) -> str:
    """Who gained, and who was left out or counted in a special way."""
    pooled, parts = finding.pooled, []
    if pooled.patients:
        whose = "ℓ-tuple mSGD had the lower error" if finding.question.rival else "Error fell"
        parts.append(f"{whose} in {pooled.patients_better} of {count_patients(pooled.patients)}.")
    for remark, count in finding.remarks.items():
        more = "more " if pooled.patients else ""
        left_out = f"{more}patient{'s, who are' if count > 1 else ', who is'} left out"
        who = f"{count} {left_out}" if remark in (SEEN, SHORT) else f"{count} of them"
        parts.append(f"{remark} {who}.")
    if finding.copies:
        records = count_patients(pooled.patients + finding.copies)
        parts.append(f"Some share readings, so {records} count as {pooled.patients}.")
    return " ".join(parts)


def asked(findings: list[Finding]) -> str:
    """How many questions there were, and which one comes first."""
    if not (primary := next((each for each in findings if each.primary), None)):
        return ""
    whether = f"whether {_claim(primary, PAST[primary.question.verb])}"
    if len(findings) == 1:
        return f"We asked one question: {whether}."
    return (
        f"We asked {len(findings)} questions. The primary one, which a fixed rule chose without "
        f"regard to the results, was {whether}. The others are exploratory, and are not corrected "
        "for their number."
    )


def percent(value: float) -> str:
    """A small value keeps a digit, so that an interval above zero never seems to start at it."""
    decimals = 0 if abs(value) >= 10 or not value else 1 if abs(value) >= 0.05 else 2
    return f"{value:z.{decimals}f}%".replace("-", "−")


def _claim(finding: Finding, verb: str) -> str:
    question = finding.question
    return f"{question.subject} {verb} {question.rest}".format(finding.horizon_min)


def _change(finding: Finding) -> str:
    pooled = finding.pooled
    if not finding.gains["gain"].any():
        return "neither came out ahead" if finding.question.rival else "error did not change"
    words = ("it led", "it trailed") if finding.question.rival else ("error fell", "error rose")
    gained = pooled.estimate >= 0
    text = f"{words[not gained]} by {percent(abs(pooled.estimate))}"
    if pooled.patients < FEWEST_PATIENTS:
        return text + " on average" * (pooled.patients > 1)
    low, high = (pooled.low, pooled.high) if gained else (-pooled.high, -pooled.low)
    interval = f"95% interval {percent(low)} to {percent(high)}"
    chance = ", which is within chance" * (low <= 0)
    if pooled.verdict == "no" and pooled.low > 0:
        chance = ", which is too little to count"
    return f"{text} on average{chance} ({interval}; {count_patients(pooled.patients)})"
