"""The README and the manual: their links, their generated pages, and every command they show."""

import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml

from cgm_pipeline import __version__
from scripts import write_reference

import samples
from runs import ROOT, call, table

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
# These run the tests, so CI runs them itself.
RUN_BY_CI = ("make test",)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            plain = [re.sub(r"[^\w -]", "", heading.lower()) for heading in headings]
            assert anchor in [heading.replace(" ", "-") for heading in plain]


def test_the_generated_pages_are_those_of_todays_code():
    for path, page in write_reference.pages().items():
        assert path.read_text() == page, "Run `make docs`, and commit the pages that it writes."


def test_the_citation_is_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == __version__


def test_the_solver_example_runs():
    exec(blocks("docs/reference/solvers.md", "python")[0], names := {})
    np.testing.assert_allclose(names["model"].coef_, [1, 2, 3, 4], atol=0.3)


def test_the_example_of_a_users_own_method_runs():
    exec(blocks("docs/how-to/notebook.md", "python")[-1], names := {})
    assert 0 < names["errors"]["ridge"] < 2


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """The tracked files, with the tests' own environment in place of a newly installed one."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in call("git", "ls-files", cwd=ROOT).stdout.splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(ROOT / name, folder / name, follow_symlinks=False)
    (folder / ".venv").mkdir()
    (folder / ".venv/bin").symlink_to(Path(sys.executable).parent)
    (folder / ".venv/installed-test").touch()
    return folder


def type_commands(page, folder):
    lines = "".join(blocks(page, "sh")).splitlines()
    script = "\n".join(line for line in lines if not line.startswith(RUN_BY_CI))
    return call("bash", "-euc", script, cwd=folder, env={"PWD": str(folder)}).stdout


@pytest.mark.slow
def test_the_tutorial(checkout):
    printed = type_commands("docs/tutorial.md", checkout)
    assert "6 of 6 patients would run" in printed
    findings = table(checkout / "results", "findings")
    first = findings.iloc[0]
    assert (first["question"], first["verdict"]) == ("activity_changes_glucose", "yes")
    told = f"{first['estimate']:.0f} mg/dL (95% interval {first['low']:.0f} to {first['high']:.0f}"
    assert told.replace("-", "−") in (ROOT / "docs/tutorial.md").read_text()
    assert set(findings["data_label"]) == {"simulated"}


@pytest.mark.slow
def test_the_readme(checkout, shared):
    samples.patient(checkout / "FOLDER/001")
    # Files in place are kept, so nothing is downloaded.
    shutil.copytree(shared / "data/paper-system", checkout / "data/paper")
    type_commands("README.md", checkout)
    for patient in ("sim-001", "001", "paper"):
        assert (checkout / "reports" / patient / "cgm_figure.png").exists()
