"""D1NAMO, from Zenodo."""

import json
import sys
from pathlib import Path
from urllib.parse import quote

from cgm_pipeline.datasets.transfer import fetch, get
from cgm_pipeline.errors import InputError

ZENODO_RECORD = "https://zenodo.org/api/records/5651217"
D1NAMO_ARCHIVES = (
    "diabetes_subset_pictures-glucose-food-insulin.zip",
    "diabetes_subset_sensor_data.zip",
    "diabetes_subset_ecg_data.zip",
)
REMEDY = "Check the connection, or fetch the archives from doi.org/10.5281/zenodo.5651217 by hand"


def download_d1namo(folder: Path, record_url: str = ZENODO_RECORD) -> list[Path]:
    """Fetch the diabetes subset. The archives stay zipped: the pipeline reads them so."""
    record = get(record_url, REMEDY)
    try:
        # Zenodo has answered in two shapes: "key" with "md5:…", and "filename" with a bare sum.
        files = {
            entry.get("key") or entry["filename"]: entry for entry in json.loads(record)["files"]
        }
        sums = {
            name: "md5:" + files[name]["checksum"].removeprefix("md5:") for name in D1NAMO_ARCHIVES
        }
    except (KeyError, TypeError, AttributeError, ValueError):
        raise InputError(record_url, "the record does not list D1NAMO's archives", REMEDY) from None
    paths = []
    for name in D1NAMO_ARCHIVES:
        print(name, file=sys.stderr)
        url = f"{record_url}/files/{quote(name)}/content"
        paths.append(fetch(url, sums[name], folder / name, REMEDY))
    return paths
