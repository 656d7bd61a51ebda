"""Wearable recordings, one module per format."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cgm_pipeline.readers.wearables.stream import WearableFormat


def formats() -> list["WearableFormat"]:
    """The known formats. The first that finds anything wins."""
    from cgm_pipeline.readers.wearables import (
        edf,
        empatica,
        mapped,
        polar,
        zephyr,
        zephyr_intervals,
    )

    return [edf, mapped, zephyr_intervals, zephyr, polar, empatica]
