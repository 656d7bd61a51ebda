"""The package as users get it, run outside the checkout."""

import sys

import pytest

import samples
from runs import QUICK, ROOT, call, table


@pytest.mark.install
def test_from_a_wheel_and_from_a_git_url(tmp_path):
    call(sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT)
    call(sys.executable, "-m", "venv", tmp_path / "env")
    pip, program = tmp_path / "env/bin/pip", tmp_path / "env/bin/cgm-pipeline"
    samples.patient(tmp_path / "my data/001")
    for index, source in enumerate([next(tmp_path.glob("dist/*.whl")), f"git+{ROOT.as_uri()}"]):
        call(pip, "uninstall", "--yes", "cgm-pipeline")
        call(pip, "install", source)
        call(program, "run", "my data", "--workdir", f"out{index}", *QUICK, cwd=tmp_path)
        assert table(tmp_path / f"out{index}", "status")["status"].tolist() == ["ok"]
        assert (tmp_path / f"out{index}/reports/001/cgm_figure.png").exists()
    assert not list(tmp_path.glob("env/**/site-packages/tests"))
