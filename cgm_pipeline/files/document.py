"""An input file as the formats see it. Each view is parsed when first asked for, and once."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from enum import Enum
from functools import cached_property
from typing import Any, TypeVar

import pandas as pd

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.errors import InputError, TableError, UnrecognisedError
from cgm_pipeline.files import columnar, markup, text, workbook
from cgm_pipeline.files.grid import grid_chunks, read_grid, read_head, whole_grid
from cgm_pipeline.files.sources import USUAL_EXPANSION, Source

START_BYTES = 256 << 10
MAX_JSON_BYTES = 1 << 30
# Also behind a comment or a code fence, so that such a file is called damaged JSON.
_JSON_START = re.compile(rb"(?:(?://|```).*\n)?\s*(?:\{|\[\s*(?:[{\]]|$))")
_BETWEEN_RECORDS = re.compile(rb"\}\s*,\s*\{")
_XML_START = re.compile(rb"\s*<(?:\?xml|!DOCTYPE|!--|[A-Za-z_][\w:.-]*[\s>/])")
# A file with such a name is no table, even if it is a zip or too damaged to be told from text.
_BINARY_NAME = re.compile(r"(?i)\.(?:fit|avro|agd|gt3x|cwa)(?:\.gz)?$")
_COLUMNAR_NAME = re.compile(r"(?i)\.(?:parquet|feather)$")

Found = TypeVar("Found")


class Container(Enum):
    """What a file is once any gzip or zip around it is undone."""

    TEXT = "text"
    WORKBOOK = "workbook"
    COLUMNAR = "Parquet or Feather"
    JSON = "JSON"
    XML = "XML"
    BINARY = "binary"


class Sheet:
    """A grid of trimmed text cells: columns from 0, rows by their number, empty rows left out."""

    def __init__(self, document: "Document", name: str = "") -> None:
        self.document, self.name = document, name

    @cached_property
    def head(self) -> pd.DataFrame:
        """The first rows, enough to recognise a format. Ask this before `grid`."""
        return self.grid if self.document.is_small else read_head(self.document.source)

    @cached_property
    def grid(self) -> pd.DataFrame:
        grid = read_grid(self.document.source, self.document.notes)
        if grid.empty:
            raise UnrecognisedError(
                self.document, "every row is empty", "Export it again, or remove it"
            )
        return grid

    def release(self) -> None:
        """A small table is quickly parsed again, and a watch's year has thousands of them."""
        if type(self) is Sheet and vars(self).get("head") is vars(self).get("grid"):
            vars(self).pop("head", None)
            vars(self).pop("grid", None)
        self.document.release()

    def chunks(self, notes: Notes) -> Iterator[pd.DataFrame]:
        """The grid in pieces, for files too long to hold."""
        if not self.document.is_small:
            yield from grid_chunks(self.document.source, notes)
            return
        yield self.grid
        notes.extend(self.document.notes.with_effect("warning"))


class LoadedSheet(Sheet):
    """A grid that is in memory already."""

    def __init__(self, document: "Document", name: str, grid: pd.DataFrame) -> None:
        super().__init__(document, name)
        self.head, self.grid = grid.head(5000), grid

    def chunks(self, notes: Notes) -> Iterator[pd.DataFrame]:
        return iter([self.grid])


class ColumnarSheet(Sheet):
    """The table of a Parquet or Feather file."""

    @cached_property
    def head(self) -> pd.DataFrame:
        for chunk in self.chunks(Notes()):
            return chunk.head(5000)
        raise UnrecognisedError(self.document, "it has no rows", "Export it again, or remove it")

    @cached_property
    def grid(self) -> pd.DataFrame:
        return whole_grid(self.document.source, self.chunks(Notes()))

    def chunks(self, notes: Notes) -> Iterator[pd.DataFrame]:
        return (chunk for chunk in columnar.columnar_chunks(self.document.source) if len(chunk))


class Document:
    """Views that do not fit the container are empty, so a format need not check it first."""

    def __init__(self, source: Source, date_order: str | None = None) -> None:
        self.source = source
        self.date_order = date_order  # the user's setting, for dates that can be read in two ways
        self.notes = Notes()
        self._parsed: dict[object, Any] = {}

    def __str__(self) -> str:
        return str(self.source)

    @property
    def name(self) -> str:
        """The file's own name, which may hold a person's: never show it."""
        return self.source.name

    def release(self) -> None:
        """Free the file's bytes, as a watch's year is a thousand files. They can be read again."""
        for view in ("start", "text_start", "json_bytes", "json"):
            vars(self).pop(view, None)
        for sheet in vars(self).get("sheets", []):
            sheet.release()

    @cached_property
    def start(self) -> bytes:
        """The first bytes, as stored."""
        return self.source.head(START_BYTES)

    @property
    def is_small(self) -> bool:
        return len(self.start) < START_BYTES

    def is_longer_text_than(self, size: int) -> bool:
        """A guess, good enough to choose between ways of reading it."""
        if self.container is Container.COLUMNAR:
            return self.source.likely_size() * USUAL_EXPANSION > size
        return self.container is Container.TEXT and self.source.likely_size() > size

    @property
    def is_blank(self) -> bool:
        return self.is_small and not self.start.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe")

    @cached_property
    def text_start(self) -> bytes:
        """The first bytes of a text, JSON or XML file, as UTF-8."""
        if text.is_binary(self.start):
            return b""
        return next(text.utf8_blocks(self.source, Notes(), START_BYTES), b"")

    @cached_property
    def container(self) -> Container:
        if _BINARY_NAME.search(self.name):
            return Container.BINARY
        if columnar.is_columnar(self.start) or _COLUMNAR_NAME.search(self.name):
            return Container.COLUMNAR
        if workbook.is_workbook(self.source):
            return Container.WORKBOOK
        if text.is_binary(self.start):
            return Container.BINARY
        if _JSON_START.match(self.text_start):
            return Container.JSON
        return Container.XML if _XML_START.match(self.text_start) else Container.TEXT

    @cached_property
    def sheets(self) -> list[Sheet]:
        """A workbook's sheets that hold anything, or the one table of a text file."""
        # The sheets refer to a twin without them: a cycle would keep their grids in memory.
        container, twin = self.container, copy(self)
        twin._parsed = {}
        if container is Container.WORKBOOK:
            grids = workbook.read_sheets(self.source, self.notes)
            return [LoadedSheet(twin, name, grid) for name, grid in grids.items()]
        if container is Container.COLUMNAR:
            return [ColumnarSheet(twin)]
        return [Sheet(twin)] if container is Container.TEXT else []

    def once(self, parse: Callable[["Document"], Found]) -> Found:
        """`parse(self)`, which a format's readers of glucose, measures and logs can then share."""
        if parse not in self._parsed:
            self._parsed[parse] = parse(self)
        return self._parsed[parse]

    def in_one_sheet(self, find: Callable[[Sheet], Found | None]) -> Found | None:
        """What `find` gives for the one sheet in which it finds anything."""
        found = [result for sheet in self.sheets if (result := find(sheet)) is not None]
        if len(found) > 1:
            cause = "several sheets have the same columns, and may be one patient or several"
            raise InputError(self, cause, "Save each sheet as a file in its patient's folder")
        return found[0] if found else None

    @cached_property
    def json_bytes(self) -> bytes:
        """All of a JSON file as UTF-8, to search for a key before paying for `json`."""
        return b"".join(self._json_blocks()) if self.container is Container.JSON else b""

    def _json_blocks(self) -> Iterator[bytes]:
        if self.source.is_larger_than(MAX_JSON_BYTES):
            raise InputError(self, "the JSON is over 1 GB", "Export shorter periods")
        return text.utf8_blocks(self.source, self.notes)

    def json_batches(self) -> Iterator[Any]:
        """Parse a long list of records a part at a time. Any other JSON comes whole."""
        if self.is_small or not self.text_start.lstrip().startswith(b"["):
            yield self.json
            return
        rest = b""
        for block in self._json_blocks():
            rest += block
            if between := list(_BETWEEN_RECORDS.finditer(rest, max(len(rest) - START_BYTES, 0))):
                with suppress(ValueError, RecursionError):  # the comma may lie within a record
                    records = json.loads(rest[: between[-1].start() + 1] + b"]")
                    rest = b"[" + rest[between[-1].end() - 1 :]
                    yield records
        yield self._decoded(rest)

    @cached_property
    def json(self) -> Any:
        """The parsed JSON, or None. A file with one value a line gives a list."""
        return self._decoded(self.json_bytes) if self.json_bytes else None

    def _decoded(self, content: bytes) -> Any:
        try:
            try:
                return json.loads(content)
            except json.JSONDecodeError:
                return [json.loads(line) for line in content.splitlines() if line.strip()]
        except (ValueError, RecursionError):
            raise TableError(self, "the JSON is damaged or cut off", "Download it again") from None

    @cached_property
    def xml_root(self) -> str:
        """The tag of the outermost element, or ""."""
        return markup.root_tag(self.text_start) if self.container is Container.XML else ""

    def xml_elements(self, *tags: str) -> Iterator[markup.Element]:
        """Stream the elements with these tags. Each call reads the file again."""
        return markup.elements(self.source, set(tags), self.notes) if self.xml_root else iter(())
