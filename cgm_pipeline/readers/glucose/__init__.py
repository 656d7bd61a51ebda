"""Glucose exports, one module per format."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cgm_pipeline.readers.glucose.export import GlucoseFormat


def formats() -> list["GlucoseFormat"]:
    """The known formats. The first that finds anything wins; the plain table comes after all."""
    from cgm_pipeline.readers.glucose import carelink, d1namo, dexcom, libre, nightscout

    return [d1namo, carelink, dexcom, libre, nightscout]
