"""`cgm-pipeline inspect`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from cgm_pipeline.cli.options import ConfigFiles, Overrides, config_from


def inspect(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A file, or a folder of patients.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    configfile: ConfigFiles = None,
    config: Overrides = None,
) -> None:
    """Say what a file holds, or which patients of a folder would run."""
    from cgm_pipeline.cli.inspection import as_text, inspect_path

    findings = inspect_path(path, config_from(configfile, config))
    print(json.dumps(findings, indent=2) if as_json else as_text(findings))
