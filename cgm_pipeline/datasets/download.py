"""Checked downloads: the paper's three files, and D1NAMO from Zenodo."""

import os
import sys
from pathlib import Path
from urllib.parse import quote

import pooch
import requests

from cgm_pipeline.errors import InputError

ZENODO_RECORD = "https://zenodo.org/api/records/5651217"
D1NAMO_ARCHIVES = (
    "diabetes_subset_pictures-glucose-food-insulin.zip",
    "diabetes_subset_sensor_data.zip",
    "diabetes_subset_ecg_data.zip",
)
TIMEOUT_S = (5, 60)  # to connect, and between bytes


class NotFoundError(InputError):
    """The server answered, but has no such file."""


def fetch(url: str, checksum: str, target: Path, offline_remedy: str) -> Path:
    """Download unless `target` already has `checksum` ("md5:…" or "sha256:…")."""
    pooch.get_logger().setLevel("WARNING")
    progress = sys.stderr.isatty() or target.suffix == ".zip"
    downloader = pooch.HTTPDownloader(progressbar=progress, chunk_size=1 << 20, timeout=TIMEOUT_S)
    try:
        pooch.retrieve(url, checksum, target.name, os.fspath(target.parent), downloader=downloader)
    except requests.RequestException as error:
        raise _unreachable(url, error, offline_remedy) from None
    except ValueError:
        cause = "the download does not match its checksum, and was discarded"
        raise InputError(
            target.name, cause, "Try again; if it persists, the source has changed"
        ) from None
    return target


def download_d1namo(folder: Path, record_url: str = ZENODO_RECORD) -> list[Path]:
    """Fetch the diabetes subset. The archives stay zipped: the pipeline reads them so."""
    remedy = (
        "Check the connection, or fetch the archives from doi.org/10.5281/zenodo.5651217 by hand"
    )
    try:
        reply = requests.get(record_url, timeout=TIMEOUT_S)
        reply.raise_for_status()
        # Zenodo has answered in two shapes: "key" with "md5:…", and "filename" with a bare sum.
        files = {entry.get("key") or entry["filename"]: entry for entry in reply.json()["files"]}
        sums = {
            name: "md5:" + files[name]["checksum"].removeprefix("md5:") for name in D1NAMO_ARCHIVES
        }
    except (KeyError, TypeError, AttributeError, requests.JSONDecodeError):
        raise InputError(record_url, "the record does not list D1NAMO's archives", remedy) from None
    except requests.RequestException as error:
        raise _unreachable(record_url, error, remedy) from None
    paths = []
    for name in D1NAMO_ARCHIVES:
        print(name, file=sys.stderr)
        url = f"{record_url}/files/{quote(name)}/content"
        paths.append(fetch(url, sums[name], folder / name, remedy))
    return paths


def _unreachable(url: str, error: requests.RequestException, remedy: str) -> InputError:
    if error.response is None:
        return InputError(url, "the server cannot be reached, or the connection broke", remedy)
    kind = NotFoundError if error.response.status_code == 404 else InputError
    return kind(url, f"the server answered {error.response.status_code}", remedy)
