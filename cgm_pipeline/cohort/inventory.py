"""What a patient's wearables recorded, in few enough facts to hold for a whole study."""

from dataclasses import dataclass, field

from cgm_pipeline.streams.wearables.selection import Selection


@dataclass(frozen=True)
class Inventory:
    """Nothing in it depends on a glucose value."""

    selection: Selection = field(default_factory=lambda: Selection([]))  # by settings or device
    problem: str = ""
