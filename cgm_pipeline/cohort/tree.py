"""A data folder as a tree, with its zips opened."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from cgm_pipeline.files.own_results import is_our_result
from cgm_pipeline.files.privacy import public_folders
from cgm_pipeline.files.sources import Source
from cgm_pipeline.formats.folders import D1NAMO_ARCHIVE, RECORDING_PARTS, d1namo_patient


@dataclass
class Folder:
    """A folder, or a zip."""

    name: str
    files: list[Source] = field(default_factory=list)
    folders: dict[str, "Folder"] = field(default_factory=dict)

    def add(self, trail: list[str], source: Source) -> None:
        folder = self
        for name in trail:
            folder = folder.folders.setdefault(name, Folder(name))
        folder.files.append(source)

    def sources(self) -> Iterator[Source]:
        return (source for _, source in self.paths())

    def paths(self) -> Iterator[tuple[list[str], Source]]:
        """Yield each file, after the names that lead to it from this folder, its own last."""
        yield from (([source.name], source) for source in self.files)
        for folder in self.folders.values():
            yield from (([folder.name, *path], source) for path, source in folder.paths())


def in_d1namo_archive(source: Source) -> bool:
    return any(D1NAMO_ARCHIVE.fullmatch(name) for name in Path(source.path, source.member).parts)


def read_tree(data: Path, sources: list[Source]) -> tuple[Folder, dict[str, list[Source]]]:
    """Return the folders of `data`, and apart from them the patients of D1NAMO's archives."""
    (name,) = public_folders([data.name], data.absolute().parts[:-1])
    top = Folder(name if data.is_dir() else _unzipped(name))
    aliases: dict[tuple[str, ...], dict[str, str]] = {}
    d1namo: dict[str, dict[str, Source]] = defaultdict(dict)
    # Unpacked files come first, and win over the same files in a zip beside them.
    for source in sorted(sources, key=lambda source: bool(source.member)):
        *trail, name = source.relative.split("/")
        trail = _public(data.name, trail if data.is_dir() else trail[1:], aliases)
        path = [top.name, *trail]
        archives = [i for i, folder in enumerate(path) if D1NAMO_ARCHIVE.fullmatch(folder)]
        inside = path[archives[-1] + 1 :] if archives else trail
        if archives and inside and not RECORDING_PARTS.fullmatch(inside[0]):
            patient = d1namo_patient(path[archives[-1]], inside[0])
            d1namo[patient].setdefault("/".join([*inside[1:], name]), source)
        else:
            top.add(inside, source)
    if data.is_dir():
        for folder in filter(_is_empty_folder, data.iterdir()):
            if not D1NAMO_ARCHIVE.fullmatch(folder.name):
                top.folders.setdefault(folder.name, Folder(folder.name))
    elif not top.files and list(top.folders) == [top.name] and top.folders[top.name].folders:
        top = top.folders[top.name]  # zipping a folder repeats its name
    return top, {patient: list(files.values()) for patient, files in d1namo.items()}


def _public(
    top: str, trail: list[str], aliases: dict[tuple[str, ...], dict[str, str]]
) -> list[str]:
    """Folders may become IDs, so names are hidden. Those that then look alike get numbers."""
    shown = []
    for depth, (folder, public) in enumerate(zip(trail, public_folders(trail, [top]), strict=True)):
        if public != folder:
            alike = aliases.setdefault((*trail[:depth], public), {})
            number = f"-{len(alike) + 1}" if alike else ""
            public = alike.setdefault(folder, _unzipped(public) + number)
        shown.append(_unzipped(public))
    return shown


def _unzipped(name: str) -> str:
    return re.sub(r"(?i)\.zip$", "", name)


def _is_empty_folder(path: Path) -> bool:
    try:
        is_users = not path.name.startswith(".") and not is_our_result(path)
        return path.is_dir() and is_users and not any(path.iterdir())
    except OSError:
        return False
