"""The `cgm-pipeline` command. Each sub-command imports what it needs, so that --help is instant."""

import json
import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

from cgm_pipeline import __version__
from cgm_pipeline.errors import InputError
from cgm_pipeline.output import describe_os_error

if TYPE_CHECKING:
    from cgm_pipeline.config import Config

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

ConfigFiles = Annotated[
    list[Path] | None, typer.Option("--configfile", metavar="FILE", help="A YAML file of settings.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--config", metavar="KEY=VALUE", help="Settings, as date_order=dmy offset=1h."),
]


class TakesSettings(TyperCommand):
    """Lets one --config be followed by several settings, as Snakemake's does."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spelled_out: list[str] = []
        for word in args:
            *_, flag, last = "", "", *spelled_out
            after_setting = flag == "--config" or last.startswith("--config=")
            if after_setting and re.match(r"\w+=", word) and not os.path.lexists(word):
                spelled_out.append("--config")
            spelled_out.append(word)
        return super().parse_args(ctx, spelled_out)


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


@app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    options_metavar="[DATA] [OPTIONS] [SNAKEMAKE FLAGS]",
)
def run(
    context: typer.Context,
    workdir: Annotated[
        Path, typer.Option(metavar="DIR", help="Where reports/ and data/ go.")
    ] = Path(),
    configfile: ConfigFiles = None,
) -> None:
    """Run the pipeline on DATA, a folder of patients; without it, on a simulated cohort.

    Other flags go to Snakemake, as --cores 2, --dry-run or --config threshold=0.0002.
    `cgm-pipeline run experiments` runs the paper's experiments.
    """
    from cgm_pipeline.workflow.launch import launch

    launch(context.args, workdir, configfile or [])


@app.command(cls=TakesSettings)
def inspect(
    path: Annotated[Path, typer.Argument(metavar="PATH", help="A file, or a folder of patients.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    configfile: ConfigFiles = None,
    config: Overrides = None,
) -> None:
    """Say what a file holds, or which patients of a folder would run."""
    from cgm_pipeline.workflow.inspection import as_text, inspect_path

    findings = inspect_path(path, _settings(configfile, config))
    print(json.dumps(findings, indent=2) if as_json else as_text(findings))


@app.command(cls=TakesSettings)
def predict(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A data/processed/<patient>/model.json.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="PATIENT_FOLDER", help="One patient's files.")],
    horizon: Annotated[
        list[int] | None, typer.Option(metavar="MINUTES", help="Only this horizon. Repeatable.")
    ] = None,
    configfile: ConfigFiles = None,
    config: Overrides = None,
) -> None:
    """Apply a saved model to new files, and print CSV."""
    from cgm_pipeline.output import as_csv
    from cgm_pipeline.prediction.apply import predict_folder

    changed = _settings(configfile, config).model_dump(exclude_unset=True)
    sys.stdout.write(as_csv(predict_folder(model, folder, horizon, changed)))


@app.command()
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


def _settings(files: list[Path] | None, overrides: list[str] | None) -> "Config":
    from cgm_pipeline.config import load_config

    return load_config(files or [], overrides or [], Path.cwd())


def main() -> None:
    try:
        app(prog_name="cgm-pipeline")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {describe_os_error(error)}")
