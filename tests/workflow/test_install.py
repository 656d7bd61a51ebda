"""The package as users get it, run outside the checkout."""

import shutil
import sys
import tomllib

import pytest

import samples
from runs import QUICK, ROOT, call, table

pytestmark = pytest.mark.install
ALONE = {"PYTHONPATH": ""}  # so that the installed package runs, and not the checkout's


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def installed_python(version):
    """pyenv has a command for each of its versions, which works only if that one is chosen."""
    if command := shutil.which(f"python{version}"):
        where = "import sys; print(sys.executable)"
        found = call(command, "-c", where, ok=None, env={"PYENV_VERSION": version})
        if not found.returncode:
            return found.stdout.strip()
    pytest.skip(f"python{version} is not installed")


def assert_the_demo_runs(python, requirements, folder):
    call(python, "-m", "venv", folder / "env")
    call(folder / "env/bin/pip", "install", *requirements, env=ALONE)
    output = call(folder / "env/bin/cgm-pipeline", "run", cwd=folder, env=ALONE).text
    assert table(folder, "status")["status"].tolist() == ["ok"] * 6
    assert output.splitlines()[-1].startswith("6 of 6 patients done") and "Shell" not in output
    assert (folder / "reports/sim-001/cgm_figure.svg").exists()


def test_from_a_wheel_and_from_a_git_url(wheel, tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "env")
    pip, program = tmp_path / "env/bin/pip", tmp_path / "env/bin/cgm-pipeline"
    samples.patient(tmp_path / "my data/001")
    for index, source in enumerate([wheel, f"git+{ROOT.as_uri()}"]):
        call(pip, "uninstall", "--yes", "cgm-pipeline", env=ALONE)
        call(pip, "install", source, env=ALONE)
        call(program, "run", "my data", "--workdir", f"out{index}", *QUICK, cwd=tmp_path, env=ALONE)
        assert table(tmp_path / f"out{index}", "status")["status"].tolist() == ["ok"]
        assert (tmp_path / f"out{index}/reports/001/cgm_figure.png").exists()
    assert not list(tmp_path.glob("env/**/site-packages/tests"))


def test_the_demo_on_the_lowest_versions_allowed(wheel, tmp_path):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    lowest = [line.partition(",")[0].replace(">=", "==") for line in declared]
    assert_the_demo_runs(installed_python("3.11"), [wheel, *lowest], tmp_path)


def test_the_demo_on_python_3_13(wheel, tmp_path):
    assert_the_demo_runs(installed_python("3.13"), [wheel], tmp_path)
