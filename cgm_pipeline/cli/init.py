"""`cgm-pipeline init`."""

from contextlib import chdir
from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from cgm_pipeline.cli.options import ConfigFiles, Overrides, config_from
from cgm_pipeline.errors import InputError


def init(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A folder or zip of patients.")],
    workdir: Annotated[Path, typer.Option(metavar="DIR", help="Where study.yaml goes.")] = Path(),
    configfile: ConfigFiles = None,
    config: Overrides = None,
) -> None:
    """Write study.yaml, with the data's place and every choice that a run would make."""
    from cgm_pipeline.cli.examine import examine
    from cgm_pipeline.cli.study_file import study_file

    path = workdir / "study.yaml"
    exists = InputError(path, "it exists already", "Edit it, remove it, or give another --workdir")
    if path.exists() or path.is_symlink():
        raise exists
    settings = config_from(configfile, config).model_copy(
        update={"data": str(data.resolve()), "paper": False, "paper_files": None}
    )
    # An earlier run's outputs in the working directory are no patients.
    with chdir(workdir if workdir.is_dir() else Path()):
        patients = examine(settings)
    if not (ready := sum(each.data is not None for each in patients)):
        cause = f"no patient's glucose can be read ({patients[0].reason.rstrip('.')})"
        raise InputError(data, cause, "See `cgm-pipeline inspect` for each patient's reason")
    text = study_file(settings, patients)
    workdir.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise exists from None
    print(f"Wrote {path}. The glucose of {ready} of {len(patients)} patients can be read.")
    print(f"Next: cgm-pipeline run --workdir {quote(str(workdir))} --configfile {quote(str(path))}")
