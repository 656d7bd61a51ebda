"""A data folder as a tree, with its zips opened."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from cgm_pipeline.files.sources import Source

_D1NAMO_ARCHIVE = re.compile(r"(?i)(diabetes|healthy)_subset.*")
RECORDING_PARTS = re.compile(r"sensor_data|food_pictures|\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d")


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
        """Each file, after the names that lead to it from inside this folder, its own last."""
        yield from (([source.name], source) for source in self.files)
        for folder in self.folders.values():
            yield from (([folder.name, *path], source) for path, source in folder.paths())


def in_d1namo_archive(source: Source) -> bool:
    return any(_D1NAMO_ARCHIVE.fullmatch(name) for name in Path(source.path, source.member).parts)


def read_tree(data: Path, sources: list[Source]) -> tuple[Folder, dict[str, list[Source]]]:
    """The folders of `data`, and apart from them the patients of D1NAMO's archives."""
    top = Folder(data.name if data.is_dir() else _unzipped(data.name))
    d1namo: dict[str, dict[str, Source]] = defaultdict(dict)
    # Unpacked files come first, and win over the same files in a zip beside them.
    for source in sorted(sources, key=lambda source: bool(source.member)):
        *trail, name = source.relative.split("/")
        trail = [_unzipped(folder) for folder in (trail if data.is_dir() else trail[1:])]
        path = [top.name, *trail]
        archives = [i for i, folder in enumerate(path) if _D1NAMO_ARCHIVE.fullmatch(folder)]
        inside = path[archives[-1] + 1 :] if archives else trail
        if archives and inside and not RECORDING_PARTS.fullmatch(inside[0]):
            # D1NAMO's two subsets both number their people from 001.
            prefix = "healthy-" if path[archives[-1]].lower().startswith("healthy") else ""
            d1namo[prefix + inside[0]].setdefault("/".join([*inside[1:], name]), source)
        else:
            top.add(inside, source)
    if data.is_dir():
        for folder in filter(_is_empty_folder, data.iterdir()):
            if not _D1NAMO_ARCHIVE.fullmatch(folder.name):
                top.folders.setdefault(folder.name, Folder(folder.name))
    elif not top.files and list(top.folders) == [top.name] and top.folders[top.name].folders:
        top = top.folders[top.name]  # zipping a folder repeats its name
    return top, {patient: list(files.values()) for patient, files in d1namo.items()}


def _unzipped(name: str) -> str:
    return re.sub(r"(?i)\.zip$", "", name)


def _is_empty_folder(path: Path) -> bool:
    try:
        return path.is_dir() and not path.name.startswith(".") and not any(path.iterdir())
    except OSError:
        return False
