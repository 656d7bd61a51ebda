"""HTTP that waits when it is told to, and carries on where a cut transfer stopped."""

import hashlib
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path
from typing import TypeVar

import requests
from tqdm import tqdm

from cgm_pipeline import __version__
from cgm_pipeline.errors import InputError

# Zenodo throttles the libraries' own agents. Ranges count stored bytes, so nothing may be encoded.
HEADERS = {"User-Agent": f"cgm-pipeline/{__version__}", "Accept-Encoding": "identity"}
TIMEOUT_S = (5, 60)  # to connect, and between bytes
PAUSES_S = (1, 2, 4, 8, 16)  # between tries that gain nothing
LONGEST_WAIT_S = 900
PASSING_FAULTS = (408, 429, 500, 502, 503, 504)

Result = TypeVar("Result")


class NotFoundError(InputError):
    """The server answered, but has no such file."""


def get(url: str, remedy: str) -> bytes:
    """A small reply, whole."""

    def attempt() -> bytes:
        reply = requests.get(url, headers=HEADERS, timeout=TIMEOUT_S)
        reply.raise_for_status()
        return reply.content

    return _persist(attempt, lambda: 0, url, remedy)


def fetch(url: str, checksum: str, target: Path, remedy: str) -> Path:
    """Download unless `target` already has `checksum` ("md5:…" or "sha256:…").

    What has arrived stays in a hidden file beside it, from which a later call resumes.
    """
    if target.exists() and _matches(target, checksum):
        return target
    target.parent.mkdir(parents=True, exist_ok=True)
    part = target.with_name(f".{target.name}.part")
    # What an earlier call left may be of another version of the file; then start afresh.
    for _ in range(2 if part.exists() else 1):
        _persist(lambda: _receive(url, part, target), lambda: _size(part), url, remedy)
        if _matches(part, checksum):
            return part.replace(target)
        part.unlink()
    cause = "the download does not match its checksum, and was discarded"
    raise InputError(target.name, cause, "Try again; if it persists, the source has changed")


def _receive(url: str, part: Path, target: Path) -> None:
    held = _size(part)
    headers = HEADERS | ({"Range": f"bytes={held}-"} if held else {})
    with requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_S) as reply:
        if held and reply.status_code == 416:  # nothing follows what we hold
            return
        reply.raise_for_status()
        if not reply.headers.get("Content-Range", "").startswith(f"bytes {held}-"):
            held = 0  # this server sends whole files only
        length = reply.headers.get("Content-Length", "")
        bar = tqdm(
            total=held + int(length) if length.isdecimal() else None,
            initial=held,
            unit="B",
            unit_scale=True,
            disable=not (sys.stderr.isatty() or target.suffix == ".zip"),
        )
        with bar, part.open("ab" if held else "wb") as file:
            for block in reply.iter_content(1 << 16):
                bar.update(file.write(block))


def _persist(
    attempt: Callable[[], Result], received: Callable[[], int], url: str, remedy: str
) -> Result:
    """Try again for as long as tries bring more bytes, and a few times when they do not."""
    most, fruitless, answered = received(), 0, False
    while True:
        try:
            return attempt()
        except requests.RequestException as error:
            if received() > most:
                most, fruitless, answered = received(), 0, True
            reply = error.response
            was_cut = isinstance(error, requests.exceptions.ChunkedEncodingError)
            # A machine that is offline is told so at once.
            answered = answered or was_cut or reply is not None or _was_dropped(error)
            lasting = reply is not None and reply.status_code not in PASSING_FAULTS
            if lasting or not answered or fruitless == len(PAUSES_S):
                raise _failure(url, reply, most, remedy) from None
            wait = _asked_wait(reply)
            if wait is None:
                wait = PAUSES_S[fruitless]
            if wait > LONGEST_WAIT_S:
                cause = f"the server is busy, and asks for a wait of {wait / 60:.0f} minutes"
                raise InputError(url, cause, "Run the same command then") from None
            what = "The connection broke" if reply is None else "The server is busy"
            print(f"{what}; trying again in {wait:.0f} s.", file=sys.stderr)
            time.sleep(wait)
            fruitless += 1


def _was_dropped(error: requests.RequestException) -> bool:
    """Whether the server took the connection, and then fell silent or hung up."""
    reasons = getattr(error.args[0], "args", ()) if error.args else ()
    hung_up = any(isinstance(reason, ConnectionResetError) for reason in reasons)
    return hung_up or isinstance(error, requests.ReadTimeout)


def _asked_wait(reply: requests.Response | None) -> float | None:
    """Retry-After is a number of seconds or a date."""
    value = "" if reply is None else reply.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    with suppress(ValueError, OverflowError):
        if date := parsedate_tz(value):
            return max(mktime_tz(date) - time.time(), 0)
    return None


def _failure(url: str, reply: requests.Response | None, held: int, remedy: str) -> InputError:
    if held:
        remedy = f"Run the same command again: it resumes after the {held:,} bytes that arrived"
    if reply is None:
        return InputError(url, "the server cannot be reached, or the connection broke", remedy)
    kind = NotFoundError if reply.status_code == 404 else InputError
    return kind(url, f"the server answered {reply.status_code}", remedy)


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _matches(path: Path, checksum: str) -> bool:
    algorithm, _, expected = checksum.partition(":")
    with path.open("rb") as file:
        return hashlib.file_digest(file, algorithm).hexdigest() == expected.lower()
