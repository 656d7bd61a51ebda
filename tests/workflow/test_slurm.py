import os
import re
import shutil
import subprocess

import pytest

import samples
from runs import CLI, QUICK, ROOT, call, run, tables

NO_ACCOUNTING = ["--slurm-no-account", "--slurm-status-command", "squeue"]


def slurm_can_start():
    installed = all(map(shutil.which, ("slurmctld", "slurmd", "munged", "ip", "unshare")))
    return (
        installed
        and os.geteuid() == 0
        and subprocess.call(["unshare", "--net", "--mount", "true"]) == 0
    )


@pytest.mark.install
def test_slurm_gives_the_tables_of_a_local_run(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    if not slurm_can_start():
        pytest.skip("needs Slurm's daemons and root; see tests/with_slurm.sh")
    data = tmp_path / "my data"
    samples.patient(data / "001", count=300)
    samples.patient(data / "002", seed=1)
    samples.write(data / "003/glucose.csv", "")
    run(data, tmp_path / "local")
    command = [
        *CLI,
        "run",
        "my data",
        "--workdir",
        "cluster",
        *QUICK,
        "--profile",
        "slurm",
        "--verbose",
        *NO_ACCOUNTING,
    ]
    soon = ["--slurm-init-seconds-before-status-checks", "5"]
    output = call(ROOT / "tests/with_slurm.sh", *command, *soon, cwd=tmp_path, timeout=900).text
    submitted = re.findall(r"has been submitted with SLURM jobid .*slurm_logs/(\S+)\)", output)
    of_the_cohort = [log for log in submitted if not re.search(r"group_|/00\d/", log)]
    # Four for each patient with a system, and two for the one whose file is empty.
    assert len(submitted) - len(of_the_cohort) == 4 + 4 + 2, submitted
    finished = re.findall(r"Finished jobid: (\d+)", output)
    assert len(set(finished)) > 20 and len(finished) == len(set(finished))
    local, cluster = (tables(tmp_path / name) for name in ("local", "cluster"))
    assert cluster == local and "tuple_msgd" in local["comparison.csv"]
    assert len(list(tmp_path.glob("cluster/.snakemake/cgm_pipeline/study-*"))) == 1
