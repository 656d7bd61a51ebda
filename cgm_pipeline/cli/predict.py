"""`cgm-pipeline predict`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from cgm_pipeline.cli.options import ConfigFiles, Overrides, config_from


def predict(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL", help="A data/processed/<patient>/model.json, or the word pretrained."
        ),
    ],
    folder: Annotated[Path, typer.Argument(metavar="PATIENT_FOLDER", help="One patient's files.")],
    horizon: Annotated[
        list[int] | None, typer.Option(metavar="MINUTES", help="Only this horizon. Repeatable.")
    ] = None,
    configfile: ConfigFiles = None,
    config: Overrides = None,
) -> None:
    """Apply a saved model or the pretrained one to new files, and print CSV."""
    from cgm_pipeline.api.models import predict_folder
    from cgm_pipeline.output import as_csv

    changed = config_from(configfile, config).model_dump(exclude_unset=True)
    sys.stdout.write(as_csv(predict_folder(model, folder, horizon, changed)))
