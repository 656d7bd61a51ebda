"""If one of these fails, Snakemake has changed something that workflow/internals.py relies on."""

import re
import shlex
import sys
from argparse import Namespace

import pytest

from cgm_pipeline.workflow import internals
from cgm_pipeline.workflow.versions import PACKAGE

import samples
from runs import ROOT, call

PROBE = """
from cgm_pipeline.workflow import internals
from snakemake import cli
from snakemake.logging import logger

configfile: "defaults.yaml"

internals.on_unknown_target(workflow, lambda *told: print("unknown", *told))
internals.allow_braces_in_the_workdir(workflow)
internals.remake_outputs_of_unknown_settings(workflow)

onstart:
    internals.lighten_scheduling(workflow)
    defaults, files, overrides = internals.settings_as_typed(workflow) or ([], [], [])
    options = cli.parse_args([])[1]
    internals.fill_in_defaults(options, [])
    print("files", *(file.name for file in defaults + files), *overrides)
    print("given", *sorted(internals.keys_given(workflow)))
    print("until", *internals.take_over_until(workflow, {"one", "other"}))
    print("asked", internals.cores(workflow), *internals.targets(workflow))
    print("moved", internals.left_the_start_folder(workflow))
    ways = internals.is_cluster_job, internals.submits_jobs, internals.only_looks
    print("local", not any(way(workflow) for way in ways))
    print("screen", internals.screen_handler(logger) is not None)
    print("profiles", internals.has_profile("mine"), internals.has_profile("nobodys"))
    print("defaults", options.scheduler, options.cores > 0)
    print("missing", *internals.missing)

rule one:
    output: touch("one.txt")
"""


def test_snakemake_still_has_what_we_rely_on(tmp_path):
    tmp_path /= "{1}"
    files = {"Snakefile": PROBE, "defaults.yaml": "aa: 1", "own.yaml": "bb: 2"}
    for name, text in (files | {"mine/config.yaml": "cores: 1"}).items():
        samples.write(tmp_path / name, text)
    flags = shlex.split("one.txt -c3 -d . --configfile own.yaml --config id=001 --until one")
    env = {"PYTHONPATH": str(ROOT)}
    lines = call(sys.executable, "-m", "snakemake", *flags, cwd=tmp_path, env=env).stdout
    assert lines.splitlines()[-1] == "missing", "Snakemake has changed: mend workflow/internals.py"
    assert lines.splitlines()[:-1] == [
        "files defaults.yaml own.yaml id=001",
        "given bb id",
        "until one",
        "asked 3 one.txt",
        "moved True",
        "local True",
        "screen True",
        "profiles True False",
        "defaults greedy True",
    ]
    command = sys.executable, "-m", "snakemake", "-n", "typo"
    assert "unknown typo ['one', 'one.txt']" in call(*command, cwd=tmp_path, env=env, ok=False).text


def test_a_missing_attribute_costs_only_its_shortcut(monkeypatch):
    monkeypatch.setattr(internals, "missing", [])
    bare = Namespace()
    assert internals.lighten_scheduling(bare) is None
    assert (internals.cores(bare), internals.only_looks(bare)) == (1, False)
    assert not internals.targets(bare) and not internals.take_over_until(bare, {"fit"})
    assert len(internals.missing) == 5 and "scheduling_settings" in internals.missing[0]


@pytest.mark.slow
def test_a_run_goes_on_without_any_of_them(glucose_only):
    data, workdir = glucose_only
    lines = [
        "from cgm_pipeline import SNAKEFILE",
        "from cgm_pipeline.workflow import internals",
        "for name, function in list(vars(internals).items()):",
        "    if hasattr(function, '__wrapped__'):",
        "        setattr(internals, name, lambda _, *rest, f=function: f(object(), *rest))",
        "include: SNAKEFILE",
    ]
    samples.write(workdir / "Snakefile", "\n".join(lines))
    command = sys.executable, "-m", "snakemake", "-c2", "all", "--config", f"data={data}"
    output = call(*command, cwd=workdir, env={"PYTHONPATH": str(ROOT)}).text
    assert "1 of 1 patients done" in output


def test_no_other_module_looks_inside_snakemake():
    files = [*PACKAGE.glob("workflow/**/*.py"), *PACKAGE.glob("cli/*.py")]
    files += [PACKAGE / "workflow/Snakefile", *PACKAGE.glob("workflow/rules/*")]
    inside = re.compile(r'(?<![\w./"])(?:self\._)?workflow\.[a-z_]+')
    assert [file.name for file in files if inside.search(file.read_text())] == ["internals.py"]
