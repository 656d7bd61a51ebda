"""Glucose exports, one module per format."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cgm_pipeline.readers.glucose.export import GlucoseFormat


def formats() -> list["GlucoseFormat"]:
    """The known formats. The first that finds anything wins; the plain table comes after all."""
    from cgm_pipeline.readers.glucose import (
        apple_health,
        carelink,
        d1namo,
        dexcom,
        diasend,
        eversense,
        glooko,
        glucometerutils,
        jaeb,
        libre,
        nightscout,
        ohio,
        open_mhealth,
        tandem,
        tidepool,
        xdrip,
    )

    # Those known by names of their own stand before those known by the order of their columns.
    return [
        apple_health,
        ohio,
        open_mhealth,
        tidepool,
        glooko,
        tandem,
        diasend,
        eversense,
        xdrip,
        jaeb,
        glucometerutils,
        d1namo,
        carelink,
        dexcom,
        libre,
        nightscout,
    ]
