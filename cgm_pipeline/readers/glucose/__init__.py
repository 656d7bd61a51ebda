"""Glucose exports, one module per format."""

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from cgm_pipeline.readers.glucose.export import GlucoseFormat

# The first that finds anything wins, and the plain table comes after all. Those known by names
# of their own stand before those known by the order of their columns.
_MODULES = (
    "apple_health",
    "ohio",
    "open_mhealth",
    "tidepool",
    "glooko",
    "tandem",
    "diasend",
    "eversense",
    "xdrip",
    "jaeb",
    "glucometerutils",
    "d1namo",
    "carelink",
    "dexcom",
    "libre",
    "nightscout",
)


def formats() -> list["GlucoseFormat"]:
    return [cast("GlucoseFormat", import_module(f"{__name__}.{name}")) for name in _MODULES]
