"""Input files, plain, gzipped or inside a zip archive."""

import errno
import gzip
import hashlib
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from pathlib import Path, PurePosixPath
from typing import Any

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.own_results import is_our_result, without_our_results
from cgm_pipeline.files.privacy import public_folders, public_name

BLOCK_BYTES = 4 << 20
# Real recordings expand 5 to 15 times. Small files may expand freely.
USUAL_EXPANSION, MAX_EXPANSION, FREE_EXPANSION_BYTES = 8, 200, 64 << 20
MAX_MEMBERS = 200_000
NOT_DATA = {".jpg", ".jpeg", ".png", ".gif", ".heic", ".pdf", ".html", ".md", ".yaml", ".yml"}
UNLISTED = "*"  # the name that stands for the files of a folder that cannot be listed

# Why the machine has refused this process a file: its permissions, the disk or the network. Readers
# turn such an error into a note or pass over it, so whoever keeps a result looks here first.
machine_faults: list[str] = []


@dataclass(frozen=True)
class Source:
    path: str
    member: str = ""
    relative: str = ""  # how to call it; the path if empty

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name or Path(self.path).name

    @cached_property
    def label(self) -> str:
        """The name for messages and outputs, without any person's name."""
        head = b""
        with suppress(Exception), self._open() as (_, content):
            head = content.read(16_384)
        head = head.replace(b"\0", b"")
        text = head.decode("utf-8", "replace")
        text = head.decode("latin-1") if "\ufffd" in text[:-1] else text
        *folders, name = (self.relative or self.path).split("/")
        above = Path(self.path, self.member).absolute().parts[: -len(folders) - 1]
        shown = "/".join([*public_folders(folders, above), public_name(name, text)])
        return shown.encode("utf-8", "replace").decode()

    def __str__(self) -> str:
        return self.label

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, Any]]:
        """Yield the stored bytes and the content, which differ when they are gzipped."""
        if self.name == UNLISTED:
            next(Path(self.path).parent.iterdir(), None)  # raises the true cause
        with ExitStack() as stack:
            stored: Any = stack.enter_context(Path(self.path).open("rb"))
            if self.member:
                archive = stack.enter_context(zipfile.ZipFile(stored))
                info = archive.getinfo(self.member)
                check_expansion(self.relative or self.path, info.compress_size, info.file_size)
                stored = stack.enter_context(archive.open(info))
            zipped = stored.peek(2)[:2] == b"\x1f\x8b"
            yield stored, stack.enter_context(gzip.open(stored)) if zipped else stored

    @contextmanager
    def _reading(self) -> Iterator[tuple[Any, Any]]:
        try:
            with self._open() as streams:
                yield streams
        except FileNotFoundError:
            raise InputError(self, "there is no such file", "Check the path") from None
        except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError):
            raise InputError(self, "the archive is damaged", "Download or copy it again") from None
        except (RuntimeError, NotImplementedError):
            cause = "the archive is encrypted or packed in an unusual way"
            raise InputError(self, cause, "Unpack it first") from None
        except OSError as error:
            if error.errno != errno.EINVAL:  # a damaged archive may point before its own start
                machine_faults.append(str(error.strerror))
            cause = f"it cannot be read ({error.strerror})"
            raise InputError(self, cause, "Check the path and its permissions") from None

    def blocks(self, notes: Notes, size: int = BLOCK_BYTES) -> Iterator[bytes]:
        """The content, decompressed, a block at a time."""
        with self._reading() as (stored, content):
            if content is stored:
                yield from iter(lambda: content.read(size), b"")
                return
            block = bytearray()
            try:
                # Short reads, so that a cut-off stream loses nothing that it holds.
                while piece := content.read1(size):
                    block += piece
                    if len(block) >= size:
                        check_expansion(self, stored.tell(), content.tell())
                        yield bytes(block)
                        block.clear()
            except EOFError:
                notes.warn(
                    "ends_early", "the compressed file ends early; its whole lines were kept"
                )
            if block:
                yield bytes(block)

    def head(self, size: int = 4096) -> bytes:
        return next(self.blocks(Notes(), size), b"")[:size]

    def likely_size(self) -> int:
        """Of the content, without reading it."""
        with self._reading() as (stored, content):
            if self.member:
                with zipfile.ZipFile(self.path) as archive:
                    size = archive.getinfo(self.member).file_size
            else:
                size = Path(self.path).stat().st_size
            return size if content is stored else size * USUAL_EXPANSION

    def is_larger_than(self, size: int) -> bool:
        """Say whether the content is, without holding any of it in memory."""
        with self._reading() as (stored, content):
            is_gzipped = content is not stored
        if not is_gzipped:
            return self.likely_size() > size
        return any(total > size for total in accumulate(map(len, self.blocks(Notes()))))

    def sha256(self) -> str:
        with self._reading() as (stored, _):
            return hashlib.file_digest(stored, "sha256").hexdigest()

    def fingerprint(self) -> tuple[int, ...]:
        """Changes whenever the file does: a replacement with an older date has a new ctime."""
        try:
            status = Path(self.path).stat()
        except OSError:
            return ()
        return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def with_home(path: str) -> Path:
    """Expand a leading ~, unless it names no user: then it is part of a file's name."""
    try:
        return Path(path).expanduser()
    except (RuntimeError, ValueError):
        return Path(path)


def check_expansion(where: object, packed: int, unpacked: int) -> None:
    if unpacked > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        cause = f"it expands to more than {MAX_EXPANSION} times its size, which no recording does"
        raise InputError(where, cause, "If you trust it, unpack it yourself")


def list_sources(top: Path, base: Path) -> list[Source]:
    """Every candidate file at or under `top`, zip members included, named relative to `base`."""
    sources = []
    for path in [top] if not top.is_dir() else _walk(top, frozenset()):
        relative = Path(os.path.relpath(path, base)).as_posix()
        members = _members(path, relative) if path.suffix.lower() == ".zip" else None
        if members is None:
            sources.append(Source(str(path), "", relative))
        else:
            sources += [Source(str(path), member, f"{relative}/{member}") for member in members]
    return sources


def sources_in(path: str) -> list[Source]:
    """The file at `path`, or the files in it if it is a zip."""
    members = _members(Path(path), path) if path.lower().endswith(".zip") else None
    if not members:
        return [Source(path)]
    return [Source(path, member, f"{path}/{member}") for member in members]


def _wanted(name: str) -> bool:
    hidden = name.startswith((".", "~$", "__MACOSX")) or name in ("Thumbs.db", "desktop.ini")
    return not hidden and PurePosixPath(name).suffix.lower() not in NOT_DATA


def _walk(top: Path, skip: frozenset[Path]) -> Iterator[Path]:
    for path in sorted(top.iterdir()):
        if not _wanted(path.name) or is_our_result(path):
            continue
        if not path.is_dir():
            if path.is_file() or not path.exists():
                yield path
        elif (real := path.resolve()) not in skip:
            try:
                # Skipping the folders above ends any loop of links.
                yield from _walk(path, skip | {real, top.resolve()})
            except PermissionError:
                yield path / UNLISTED


def _members(path: Path, relative: str) -> list[str] | None:
    """None for a damaged archive, so that reading it reports the fault to its patient."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, OSError):
        return None
    if len(names) > MAX_MEMBERS:
        raise InputError(relative, f"it holds over {MAX_MEMBERS:,} files", "Unpack what you need")
    files = (name for name in without_our_results(names) if not name.endswith("/"))
    return sorted(name for name in files if all(map(_wanted, name.removeprefix("./").split("/"))))
