"""The options by which a command takes settings."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

if TYPE_CHECKING:
    from cgm_pipeline.config import Config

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


def config_from(files: list[Path] | None, overrides: list[str] | None) -> "Config":
    from cgm_pipeline.config import load_config

    return load_config(files or [], overrides or [], Path.cwd())
