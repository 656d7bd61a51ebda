"""`cgm-pipeline run`."""

from pathlib import Path
from typing import Annotated

import typer

from cgm_pipeline.cli.options import ConfigFiles


def run(
    context: typer.Context,
    workdir: Annotated[
        Path, typer.Option(metavar="DIR", help="Where reports/ and data/ go.")
    ] = Path(),
    configfile: ConfigFiles = None,
) -> None:
    """Run the pipeline on DATA, a folder of patients; without it, on a simulated cohort.

    Other flags go to Snakemake, as --cores 2, --dry-run or --config threshold=0.0002.
    `cgm-pipeline run paper_experiments` runs the paper's seven experiments, and
    `cgm-pipeline run experiments` adds our own two, which take far longer.
    """
    from cgm_pipeline.cli.launch import launch

    launch(context.args, workdir, configfile or [])
