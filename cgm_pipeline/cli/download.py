"""`cgm-pipeline download`."""

from pathlib import Path
from typing import Annotated

import typer

from cgm_pipeline.errors import InputError


def download(
    dataset: Annotated[str, typer.Argument(metavar="DATASET", help="d1namo (3 GB, from Zenodo).")],
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]")] = Path("data/d1namo"),
    record_url: Annotated[
        str | None, typer.Option(metavar="URL", help="A mirror of the record.")
    ] = None,
) -> None:
    """Fetch a public dataset, checked against its record's checksums."""
    from shlex import quote

    from cgm_pipeline.datasets.download import ZENODO_RECORD, download_d1namo

    if dataset.lower() != "d1namo":
        raise InputError(dataset, "there is no such dataset", "Choose d1namo")
    download_d1namo(folder, record_url or ZENODO_RECORD)
    print("D1NAMO: Dubosson et al. 2018, doi:10.5281/zenodo.5651217, CC BY-SA 4.0.")
    print(f"Next: cgm-pipeline run {quote(str(folder))}")
