"""XML as a stream of elements, in memory that does not grow with the file."""

import re
from collections.abc import Collection, Iterator
from itertools import chain
from typing import NamedTuple
from xml.parsers import expat

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source
from cgm_pipeline.files.text import utf8_blocks

MAX_XML_BYTES = 32 << 30
MAX_DEPTH = 100
MAX_ELEMENT_BYTES = 16 << 20
# XML forbids control characters, but iOS copies them from other apps' notes into its export.
_CONTROLS = bytes(code for code in range(1, 32) if code not in b"\t\n\r")
_AS_SPACES = bytes.maketrans(_CONTROLS, b" " * len(_CONTROLS))
# iOS 16 wrote startDate in place of endDate here, and XML forbids an attribute twice.
_START_TWICE = re.compile(rb'(<WorkoutStatistics [^<>]*?startDate="[^"<>]*"\s+)startDate=')
_LONGEST_MENDED_TAG = 1024
_COMMENT_OR_TAG = re.compile(rb"<!--.*?-->|<(?P<tag>[A-Za-z_][\w:.-]*)", re.DOTALL)


class Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    parent: str  # the enclosing element's tag


def root_tag(start: bytes) -> str:
    root = _root(start)
    return root["tag"].decode() if root else ""


def elements(source: Source, tags: Collection[str], notes: Notes) -> Iterator[Element]:
    """The elements with these tags, in file order."""
    parser = expat.ParserCreate("utf-8")
    open_tags = [""]
    found: list[Element] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag in tags:
            found.append(Element(tag, attributes, open_tags[-1]))
        open_tags.append(tag)
        if len(open_tags) > MAX_DEPTH:
            raise InputError(source, f"the XML is over {MAX_DEPTH} levels deep", "Export it again")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_tags.pop()
    size = 0
    try:
        for block in _from_root(source, notes):
            size += len(block)
            parser.Parse(block, False)
            if size > MAX_XML_BYTES or size - parser.CurrentByteIndex > MAX_ELEMENT_BYTES:
                cause = "the XML, or one element of it, is larger than any export's"
                raise InputError(source, cause, "Export a shorter period")
            yield from found
            found.clear()
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut off ({expat.ErrorString(error.code)})"
        raise InputError(source, cause, "Export it again") from None
    yield from found


def _root(start: bytes) -> re.Match[bytes] | None:
    return next((match for match in _COMMENT_OR_TAG.finditer(start) if match["tag"]), None)


def _from_root(source: Source, notes: Notes) -> Iterator[bytes]:
    """The parser never sees the document type, so no entity can expand or fetch anything."""
    blocks = utf8_blocks(source, notes)
    first = next(blocks, b"")
    root = _root(first)
    start = root.start() if root else len(first)
    if b"<!ENTITY" in first[:start]:
        cause = "the XML defines entities, which no export does"
        raise InputError(source, cause, "Use the file as it was exported")
    return _mended(chain([first[start:]], blocks))


def _mended(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Undo the faults of iOS's exports. A block's last tag is held back, since it may be cut."""
    held = b""
    for block in blocks:
        block = held + block.translate(_AS_SPACES)
        cut = block.rfind(b"<", -_LONGEST_MENDED_TAG)
        block, held = (block, b"") if cut < 0 else (block[:cut], block[cut:])
        yield _START_TWICE.sub(rb"\1endDate=", block)
    yield held
