"""Bytes to lines of text, whatever the encoding, line ending and separator."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress

from cgm_pipeline.data.notes import Notes
from cgm_pipeline.errors import InputError, TableError, UnrecognisedError
from cgm_pipeline.files.sources import BLOCK_BYTES, Source

MAX_LINE_BYTES = 100_000
MAX_COLUMNS = 2000
CUT_OFF = "the file is cut off in its last line, which was left out"
# By preference: a file with semicolons may have a decimal comma on every line.
SEPARATORS = "\t;|,"

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp932", "gb18030", "cp949", "big5"]


def utf8_blocks(source: Source, notes: Notes, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    decoder = None
    for index, block in enumerate(source.blocks(notes, size)):
        if index == 0:
            if is_binary(block):
                raise not_text(source)
            if wide := _wide_encoding(block):
                decoder = codecs.getincrementaldecoder(wide)("replace")
            else:
                block = block.removeprefix(codecs.BOM_UTF8)
        if decoder is None and not block.isascii():
            decoder = codecs.getincrementaldecoder(_narrow_encoding(block))("replace")
        # A recorder that loses power leaves zeros behind.
        yield (decoder.decode(block).encode() if decoder else block).rstrip(b"\0\x1a")


def line_blocks(source: Source, notes: Notes, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """Blocks of whole lines ending in LF. A last line without its ending comes alone."""
    rest, empty = b"", True
    for block in utf8_blocks(source, notes, size):
        empty = empty and not block.strip()
        block = rest + block
        held = b"\r" if block.endswith(b"\r") else b""  # perhaps half of a CRLF
        block = _with_line_feeds(block.removesuffix(held))
        check_line_length(source, block)
        end = _last_record_end(block)
        rest = block[end:] + held
        if end:
            yield block[:end]
    if empty:
        raise InputError(source, "the file is empty", "Export it again, or remove it")
    if rest.strip():
        yield rest.replace(b"\r", b"\n")


def _with_line_feeds(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    quick = block.replace(b"\r\n", b"\n")
    return re.sub(rb"\r+\n?", b"\n", block) if b"\r" in quick else quick


def check_line_length(source: Source, block: bytes) -> None:
    start = 0
    while len(block) - start > MAX_LINE_BYTES:
        start = block.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
        if not start:
            cause = f"a line is longer than {MAX_LINE_BYTES:,} bytes"
            raise UnrecognisedError(source, cause, "Check that it is a table, saved as CSV")


def find_separator(block: bytes) -> str:
    if declared := re.match(rb'(?i)"?sep=([,;|\t])', block):
        return declared[1].decode()
    lines = [line for line in block[-200_000:].rsplit(b"\n", 1500) if line.strip()][-500:]
    bare = re.sub(r'"[^"\n]*"', "", b"\n".join(lines).decode("latin-1")).split("\n")
    uses = {mark: sum(mark in line for line in bare) for mark in SEPARATORS}
    most = max(uses.values())
    return next(mark for mark in SEPARATORS if uses[mark] >= 0.8 * most) if most else ";"


def split_rows(source: Source, block: bytes, separator: str) -> list[list[str]]:
    try:
        text = io.StringIO(block.decode(errors="replace"))
        return list(csv.reader(text, delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise unclosed_quote(source) from None


def not_text(source: Source) -> InputError:
    cause = "it is not a text file, or zero bytes have damaged it"
    return UnrecognisedError(source, cause, "Export the data as CSV or .xlsx")


def unclosed_quote(source: Source) -> InputError:
    cause = "a quotation mark is never closed, so it swallows the rows after it"
    return TableError(source, cause, "Remove the stray quotation mark")


def is_cut_off(last: list[str], previous: list[str]) -> bool:
    """Whether a last line without a line ending looks cut short, and not merely unterminated."""
    if len(last) != len(previous):
        return len(last) < len(previous)
    end, before = last[-1].strip(), previous[-1].strip()
    if len(end) >= len(before) or re.fullmatch(r"[1-9]\d*[.,]\d+", end):  # has its whole part
        return False
    with suppress(ValueError):
        whole = abs(float(before.replace(",", ".")))
        return abs(float(end.replace(",", ".").rstrip("-") or 0)) < whole / 2
    return bool(end) and before.startswith(end)


def _last_record_end(block: bytes) -> int:
    """After the last line ending, or an earlier one if that lies within quotes."""
    last = end = block.rfind(b"\n") + 1
    quotes = block.count(b'"', 0, end) if b'"' in block else 0
    while quotes % 2 and end and last - end < MAX_LINE_BYTES // 2:
        start = block.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - block.count(b'"', start, end), start
    return last if quotes % 2 or len(block) < MAX_LINE_BYTES else end


def is_binary(start: bytes) -> bool:
    if start.startswith(b"Obj\x01"):  # an Avro file begins with its schema, which is text
        return True
    return b"\0" in start[:2048].rstrip(b"\0") and not _wide_encoding(start)


def _wide_encoding(block: bytes) -> str | None:
    for bom, encoding in _BOMS.items():
        if block.startswith(bom):
            return encoding
    start = block[:2048].rstrip(b"\0")
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.6 * len(high_bytes):
            return encoding
    return None


def _narrow_encoding(block: bytes) -> str:
    """A wrong code page garbles only words; numbers, dates and structure are ASCII in all."""
    decoded = codecs.getincrementaldecoder("utf-8")("replace").decode(block)
    strays = decoded.count("\ufffd")
    if 10 * strays <= len(decoded) - len(decoded.encode("ascii", "ignore")):
        return "utf-8"
    # Western text has its accents singly, among ASCII letters.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x80-\xff][\x40-\x7e]?[\x80-\xff]){2}", block):
        return "cp1252"
    from charset_normalizer import from_bytes

    cells = dict.fromkeys(cell for cell in re.split(rb"[,;\t\n]", block) if not cell.isascii())
    words = b" ".join(cells)[:20_000]
    best = from_bytes(words, cp_isolation=_LEGACY).best()
    # Chinese and Korean share byte pairs, but Korean tables are not written in ideographs.
    if (
        best
        and best.encoding == "cp949"
        and re.search("[\u3200-\u327f\u4e00-\u9fff\uf900-\ufaff]", str(best))
    ):
        return "gb18030"
    return best.encoding if best else "cp1252"
