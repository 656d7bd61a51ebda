"""Findings in plain sentences, computed from their numbers."""

from math import isnan

from cgm_pipeline.comparison.verdict import count_patients, in_mgdl
from cgm_pipeline.findings.catalogue import Association
from cgm_pipeline.findings.pooling import FEWEST_PATIENTS, LEVEL, Pooled
from cgm_pipeline.findings.questions import OTHER_MEASURE, SEEN, SHORT
from cgm_pipeline.findings.study import Finding

PAST = {"help": "helped", "beat": "beat", "was": "was associated with"}


def question_text(finding: Finding) -> str:
    if isinstance(question := finding.question, Association):
        return f"Was {question.subject} associated with {question.rest}?"
    return f"Did {_claim(finding, finding.question.verb)}?"


def sentence(finding: Finding) -> str:
    """The verdict with its number, and for "cannot tell" the patients that it would take."""
    pooled = finding.pooled
    if not pooled.patients:
        return f"{verdict(finding)}, since no patient could be scored."
    text = f"{too_few_gaps(finding)} {verdict(finding)}: {_change(finding)}.".lstrip()
    if finding.withheld == "moved":
        text += " The wearable shows much the same when it is moved by whole days."
    elif finding.withheld or (pooled.verdict == "yes" and finding.p_adjusted >= 2 * LEVEL):
        text += " That could be chance, given the number of questions."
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
    if isinstance(question, Association):
        more = "more " * bool(finding.per)
        outcome = question.lower if pooled.estimate < 0 else question.higher
        did = f"{more}{question.subject} was associated with {outcome}"
        if pooled.verdict == "no":
            did = _claim(finding, "had little or no association with")
    elif pooled.verdict == "no":
        did = _claim(finding, f"did not {question.verb}")
    elif pooled.high < question.worthwhile:
        did += ", but only slightly"
    return did if did.startswith("ℓ") else did[0].upper() + did[1:]


def details(finding: Finding) -> str:
    """Who gained, and who was left out or counted in a special way."""
    pooled, parts = finding.pooled, []
    if pooled.patients and isinstance(question := finding.question, Association):
        parts.append(
            f"It rests on {finding.events:,} {question.events}, and pointed that way in "
            f"{pooled.patients_better} of {count_patients(pooled.patients)}. {question.unmatched}"
        )
        if moved := finding.moved:
            same = f"{_amount(finding, moved)}{_interval(finding, moved)}"
            parts.append(f"With the wearable moved by whole days, it was {same}.")
    elif pooled.patients:
        whose = "ℓ-tuple mSGD had the lower error" if finding.question.rival else "Error fell"
        parts.append(f"{whose} in {pooled.patients_better} of {count_patients(pooled.patients)}.")
    for remark, count in finding.remarks.items():
        more = "more " if pooled.patients else ""
        left_out = f"{more}patient{'s, who are' if count > 1 else ', who is'} left out"
        who = (
            f"{count} {left_out}" if remark in (SEEN, SHORT, OTHER_MEASURE) else f"{count} of them"
        )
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
    chosen = (
        "the study named" if primary.named else "a fixed rule chose without regard to the results"
    )
    text = (
        f"We asked {len(findings)} questions. The primary one, which {chosen}, was {whether}. The "
        "others are exploratory, and Holm's method corrected their p-values for their number"
    )
    if primary.named:
        return f"{text}. An exploratory yes took a corrected p below 0.05."
    return f"{text}. Verdicts were not corrected, but a yes that fails the correction says so."


def size(finding: Finding, value: float) -> str:
    """Write a value of the finding in the unit that is shown, with two digits or more."""
    if not isinstance(finding.question, Association):
        return percent(value)
    shown = value * finding.scale
    decimals = sum(abs(shown) < limit for limit in (9.95, 0.995, 0.00995)) if shown else 0
    return f"{shown:+z.{decimals}f}".replace("-", "−") if shown else "0"


def _amount(finding: Finding, pooled: Pooled) -> str:
    return f"{size(finding, pooled.estimate)} {finding.unit(finding.display_units)}"


def _interval(finding: Finding, pooled: Pooled, more: str = "") -> str:
    if pooled.patients < FEWEST_PATIENTS:
        return ""
    return f" (95% interval {size(finding, pooled.low)} to {size(finding, pooled.high)}{more})"


def percent(value: float) -> str:
    """A small value keeps a digit, so that an interval above zero never seems to start at it."""
    decimals = 0 if abs(value) >= 10 or not value else 1 if abs(value) >= 0.05 else 2
    return f"{value:z.{decimals}f}%".replace("-", "−")


def _claim(finding: Finding, verb: str) -> str:
    question = finding.question
    return f"{question.subject} {verb} {question.rest}".format(finding.horizon_min)


def _change(finding: Finding) -> str:
    pooled = finding.pooled
    if isinstance(finding.question, Association):
        by_chance = pooled.patients >= FEWEST_PATIENTS and pooled.low <= 0 <= pooled.high
        interval = _interval(finding, pooled, f"; {count_patients(pooled.patients)}")
        return f"{_amount(finding, pooled)}{', which is within chance' * by_chance}{interval}"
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
