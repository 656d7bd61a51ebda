"""The part of a patient's page on the wearable: what was chosen, its signal, and the rows lost."""

from dataclasses import dataclass

from matplotlib.figure import Figure

from cgm_pipeline.comparison.assumptions import TRUSTED_FROM
from cgm_pipeline.comparison.verdict import confidence_verdict
from cgm_pipeline.report.answers import Answer, PageQuestion
from cgm_pipeline.report.pages import render
from cgm_pipeline.report.patient_page import Section
from cgm_pipeline.report.quality_figures import noise_histogram
from cgm_pipeline.report.style import embedded
from cgm_pipeline.windows.quality import DataQuality
from cgm_pipeline.windows.rows import KEPT

ANCHOR = "wearable"


@dataclass(frozen=True)
class WearableView:
    reasons: list[str]  # what was chosen, and why
    quality: DataQuality
    signal: Figure | None


def wearable_section(view: WearableView, title: str) -> Section:
    quality, distrust = view.quality, confidence_verdict(view.quality.trusted_share)
    html = render(
        "patient_wearable.html",
        reasons=view.reasons,
        quality=quality,
        signal=embedded(view.signal) if view.signal else "",
        histogram=embedded(noise_histogram(quality.noise, title)) if quality.noise else "",
        trusted_from=TRUSTED_FROM,
        distrust=distrust,
    )
    answer = Answer(PageQuestion.DATA, _answer(quality, bool(distrust)), ANCHOR)
    return Section("Wearable", ANCHOR, html, answers=[answer])


def _answer(quality: DataQuality, is_distrusted: bool) -> str:
    kept = quality.fates.get(KEPT, 0) / sum(quality.fates.values())
    text = f"The wearable covers {kept:.0%} of the glucose readings"
    if not kept:
        return f"{text}."
    lost = 1 - quality.observed_share
    share = "under 1%" if 0 < lost < 0.01 else f"{lost:.0%}"
    text += f", and {share} of its data there is missing or noisy."
    if is_distrusted:
        text += f" The device itself trusts only {quality.trusted_share:.0%} of the rest."
    return text
