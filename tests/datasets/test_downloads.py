"""Against a server on this machine that answers as Zenodo's documentation describes."""

import hashlib
import json

import pytest

from cgm_pipeline import InputError
from cgm_pipeline.datasets import paper
from cgm_pipeline.datasets.download import D1NAMO_ARCHIVES, download_d1namo

from servers import closed_port, serve

RECORD = "/api/records/5651217"


def zenodo(name_key="key", prefix="md5:"):
    contents = {name: name.encode() * 100 for name in (*D1NAMO_ARCHIVES, "healthy_subset.zip")}
    files = [
        {name_key: name, "checksum": prefix + hashlib.md5(body).hexdigest()}
        for name, body in contents.items()
    ]
    routes = {f"{RECORD}/files/{name}/content": body for name, body in contents.items()}
    return routes | {RECORD: json.dumps({"files": files}).encode()}


@pytest.mark.parametrize("shape", [("key", "md5:"), ("filename", "")])
def test_d1namo_is_fetched_once(shape, tmp_path):
    with serve(zenodo(*shape)) as (url, asked):
        download_d1namo(tmp_path, url + RECORD)
        download_d1namo(tmp_path, url + RECORD)
    assert {p.name: p.read_bytes() for p in tmp_path.iterdir()} == {
        n: n.encode() * 100 for n in D1NAMO_ARCHIVES
    }
    assert len(asked) == 2 + 3


def test_a_damaged_download_is_discarded(tmp_path):
    routes = zenodo() | {f"{RECORD}/files/{D1NAMO_ARCHIVES[0]}/content": b"wrong"}
    with serve(routes) as (url, _), pytest.raises(InputError, match="does not match its checksum"):
        download_d1namo(tmp_path, url + RECORD)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("routes", "cause"), [({}, "answered 404"), ({RECORD: b"<html>"}, "does not list")]
)
def test_other_answers(routes, cause, tmp_path):
    with serve(routes) as (url, _), pytest.raises(InputError, match=cause):
        download_d1namo(tmp_path, url + RECORD)


def test_the_papers_files_are_checked_by_sha256(tmp_path, monkeypatch):
    names = ("first.csv", "renamed.csv")
    monkeypatch.setattr(paper, "FILES", {names: hashlib.sha256(b"right").hexdigest()})
    with serve({"/renamed.csv": b"right"}) as (url, _):
        paper.download_paper(url, tmp_path / "a")
    assert (tmp_path / "a/first.csv").read_bytes() == b"right"
    (tmp_path / "a/first.csv").rename(tmp_path / "a/renamed.csv")
    with serve({}) as (url, asked):
        paper.download_paper(url, tmp_path / "a")
    assert ((tmp_path / "a/first.csv").read_bytes(), asked) == (b"right", [])
    with serve({"/first.csv": b"wrong"}) as (url, _), pytest.raises(InputError, match="checksum"):
        paper.download_paper(url, tmp_path / "b")


def test_offline_says_what_to_do(tmp_path):
    with (
        closed_port() as url,
        pytest.raises(InputError, match=r"cannot be reached.*paper_files=FOLDER"),
    ):
        paper.download_paper(url, tmp_path)
