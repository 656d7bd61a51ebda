"""The `cgm-pipeline` command. Each sub-command imports what it needs, so that --help is instant."""

import sys
from typing import Annotated

import typer

from cgm_pipeline import __version__
from cgm_pipeline.cli import download, init, inspect, predict, run
from cgm_pipeline.cli.options import TakesSettings
from cgm_pipeline.errors import InputError
from cgm_pipeline.output import describe_os_error

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    options_metavar="[DATA] [OPTIONS] [SNAKEMAKE FLAGS]",
)(run.run)
app.command(cls=TakesSettings)(inspect.inspect)
app.command(cls=TakesSettings)(init.init)
app.command(cls=TakesSettings)(predict.predict)
app.command()(download.download)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """From wearable and CGM files to method comparisons and glucose prediction.

    A research tool, not a medical device.
    """


def main() -> None:
    try:
        app(prog_name="cgm-pipeline")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {describe_os_error(error)}")
