"""The formats that a file is tried against."""

from cgm_pipeline.formats import (
    apple_health,
    carelink,
    d1namo,
    dexcom,
    diasend,
    edf,
    empatica,
    eversense,
    glooko,
    glucometerutils,
    jaeb,
    libre,
    nightscout,
    ohio,
    open_mhealth,
    polar,
    tandem,
    tidepool,
    xdrip,
    zephyr,
    zephyr_intervals,
)
from cgm_pipeline.formats.raw.export import GlucoseFormat
from cgm_pipeline.formats.raw.recording import WearableFormat
from cgm_pipeline.formats.tables import mapped_wearable as mapped


def glucose_formats() -> list[GlucoseFormat]:
    """The known formats. The first that finds anything wins; the plain table comes after all."""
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


def wearable_formats() -> list[WearableFormat]:
    """The known formats. The first that finds anything wins."""
    return [edf, mapped, zephyr_intervals, zephyr, polar, empatica]
