"""Choose the features and the windows of a study, from what its wearables recorded."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cgm_pipeline.cohort.inventory import Inventory
from cgm_pipeline.streams.wearables.selection import Selection
from cgm_pipeline.windows.recipe import Masking, Recipe, Windowing, Wishes


@dataclass(frozen=True)
class Plan:
    """How one patient's system is built. Without features there is none."""

    selection: Selection = field(default_factory=lambda: Selection([]))
    windowing: Windowing = field(default_factory=Windowing)
    problem: str = ""  # the patient fails, but keeps their glucose
    alone: str = ""  # why a patient without a problem has no system
    reasons: list[str] = field(default_factory=list)  # what was chosen and why, for the page
    warnings: list[str] = field(default_factory=list)

    def recipe(self, masking: Masking) -> Recipe:
        return Recipe(**self.windowing.model_dump(), **masking.part(Masking).model_dump())


def choose(inventories: Mapping[str, Inventory], wishes: Wishes) -> dict[str, Plan]:
    windowing = Windowing(**wishes.model_dump())
    alone = "Glucose alone: no wearable file was found, so methods are not compared."
    return {
        patient: Plan(
            own.selection,
            windowing,
            own.problem,
            "" if own.problem or own.selection.features else alone,
        )
        for patient, own in inventories.items()
    }
