"""Cut transfers and busy servers, through `cgm-pipeline download` and a server on this machine."""

import hashlib
import json
import random
import time
from email.utils import formatdate

import pytest
from typer.testing import CliRunner

from cgm_pipeline import __version__
from cgm_pipeline.cli import app
from cgm_pipeline.datasets import transfer
from cgm_pipeline.datasets.download import D1NAMO_ARCHIVES

from servers import Mishap, serve

BODY = random.Random(0).randbytes(1_000_000)
NAME = D1NAMO_ARCHIVES[0]
FILE = f"/record/files/{NAME}/content"
LISTING = [{"key": n, "checksum": f"md5:{hashlib.md5(BODY).hexdigest()}"} for n in D1NAMO_ARCHIVES]
ROUTES = {f"/record/files/{name}/content": BODY for name in D1NAMO_ARCHIVES}
ROUTES["/record"] = json.dumps({"files": LISTING}).encode()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    waited = []
    monkeypatch.setattr(transfer.time, "sleep", waited.append)
    return waited


def download(folder, mishaps, **options):
    """The error, if any, and the byte from which each request for FILE asked."""
    with serve(ROUTES, mishaps, **options) as (url, asked):
        arguments = ["download", "d1namo", str(folder), "--record-url", f"{url}/record"]
        error = CliRunner().invoke(app, arguments).exception
    assert {request.headers["User-Agent"] for request in asked} == {f"cgm-pipeline/{__version__}"}
    if error is None:
        assert {p.name: p.read_bytes() for p in folder.iterdir()} == dict.fromkeys(
            D1NAMO_ARCHIVES, BODY
        )
    ranges = (r.headers.get("Range", "bytes=0-") for r in asked if r.path == FILE)
    return error, [int(text[6:-1]) for text in ranges]


def test_a_transfer_resumes_however_often_it_is_cut(tmp_path):
    error, starts = download(tmp_path, {FILE: [Mishap(cut_after=2**17)] * 7})
    assert (error, starts) == (None, [i * 2**17 for i in range(8)])


def test_a_later_command_resumes(tmp_path):
    error, _ = download(tmp_path, {FILE: [Mishap(cut_after=2**18), *[Mishap(503)] * 9]})
    assert "resumes after the 262,144 bytes" in str(error)
    assert not (tmp_path / NAME).exists()
    assert download(tmp_path, {}) == (None, [2**18])


@pytest.mark.parametrize(
    ("left", "starts"), [(BODY, [len(BODY)]), (b"stale", [5, 0])], ids=["whole", "stale"]
)
def test_what_an_earlier_command_left_is_checked(left, starts, tmp_path):
    (tmp_path / f".{NAME}.part").write_bytes(left)
    assert download(tmp_path, {}) == (None, starts)


def test_a_server_without_ranges_sends_it_again(tmp_path):
    assert download(tmp_path, {FILE: [Mishap(cut_after=2**18)]}, ranges=False)[0] is None


def test_cuts_that_gain_nothing_end(tmp_path):
    error, starts = download(tmp_path, {FILE: [Mishap(cut_after=2**18)] * 50}, ranges=False)
    assert "connection broke" in str(error)
    assert len(starts) == 1 + len(transfer.PAUSES_S)


def test_it_waits_as_long_as_it_is_told(tmp_path, waits):
    in_a_minute = formatdate(time.time() + 60, usegmt=True)
    mishaps = {
        "/record": [Mishap(hang_up=True), Mishap(429, "7")],
        FILE: [Mishap(503, in_a_minute), Mishap(502, "soon")],
    }
    assert download(tmp_path, mishaps)[0] is None
    assert waits == [1, 7, pytest.approx(55, abs=5), 2]


@pytest.mark.parametrize(
    ("mishap", "cause"), [(Mishap(429, "7200"), "120 minutes"), (Mishap(403), "answered 403")]
)
def test_some_answers_are_not_waited_out(mishap, cause, tmp_path, waits):
    error, starts = download(tmp_path, {FILE: [mishap]})
    assert cause in str(error)
    assert (starts, waits) == ([0], [])
