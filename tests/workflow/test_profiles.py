"""A user's own Snakemake profile wins over our defaults."""

import re

import pytest

import samples
from runs import CLI, call


@pytest.mark.parametrize(
    ("flags", "env"),
    [
        (["--profile", "slurm"], {}),
        ([], {"SNAKEMAKE_PROFILE": "slurm"}),
        (["--workflow-profile", "home/snakemake/slurm"], {}),
    ],
    ids=["named slurm", "from the environment", "for the workflow"],
)
def test_its_cores_and_its_name_are_respected(glucose_only, tmp_path, flags, env):
    data, workdir = glucose_only
    samples.write(tmp_path / "home/snakemake/slurm/config.yaml", "cores: 3\n")
    command = *CLI, "run", data, "--workdir", workdir, *flags, "-np", "--until", "ingest"
    output = call(*command, cwd=tmp_path, env=env | {"XDG_CONFIG_HOME": str(tmp_path / "home")})
    assert re.findall(r"warm.py'? ingest (\d+)", output.text) == ["3"]  # the job's threads
