"""The formats that a file is tried against: every module here that has a FORMAT."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from cgm_pipeline import formats
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.raw.format import Format, Naming


@cache
def known_formats() -> tuple[Format, ...]:
    """List the formats in the order in which they are tried. Plain tables come after them."""
    names = (f"{formats.__name__}.{module.name}" for module in iter_modules(formats.__path__))
    found = [module.FORMAT for module in map(import_module, names) if hasattr(module, "FORMAT")]
    return tuple(
        sorted(found, key=lambda each: (not each.is_recorder, each.by_position, each.name))
    )


def naming_of(source: Source) -> Naming | None:
    """Return the device that a file is named after, if there is one."""
    namings = (each.naming for each in known_formats() if each.naming)
    return next((each for each in namings if each.files.search(source.name)), None)
