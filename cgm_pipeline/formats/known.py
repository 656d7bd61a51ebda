"""The formats that a file is tried against: every module here that has a FORMAT."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from cgm_pipeline import formats
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.raw.format import Format, Naming


@cache
def known_formats() -> tuple[Format, ...]:
    """In the order in which they are tried. Tables of no known vendor come after them all."""
    names = (f"{formats.__name__}.{module.name}" for module in iter_modules(formats.__path__))
    found = [module.FORMAT for module in map(import_module, names) if hasattr(module, "FORMAT")]
    return tuple(sorted(found, key=lambda each: (each.by_position, each.name)))


def ecg_unit(kind: str) -> str:
    """Of a kind of recording, which begins with its format's name; "" if that does not say."""
    return next((each.ecg_unit for each in known_formats() if kind.startswith(each.name)), "")


def naming_of(source: Source) -> Naming | None:
    """The device that a file is named after, if there is one."""
    return next((each for each in _namings() if each.files.search(source.name)), None)


def is_device_folder(name: str) -> bool:
    return any(each.folders.fullmatch(name) for each in _namings())


def _namings() -> list[Naming]:
    return [each.naming for each in known_formats() if each.naming]
