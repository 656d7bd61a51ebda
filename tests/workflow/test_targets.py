"""The workflow as a Snakemake user expects it. One work folder fills up from test to test."""

import re
import shutil
import subprocess
from itertools import pairwise

import pytest

from benchmarks.release import release

import samples
from runs import CLI, QUICK, ROOT, call, jobs_in, run, run_command, snakemake, started, table

TO_THE_FIGURE = ("ingest", "window", "mask", "system", "fit", "figure")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    data = tmp_path_factory.mktemp("targets") / "data"
    samples.patient(data / "a", count=300)
    samples.write(data / "alone/cgm.csv", samples.table(samples.readings(count=50, seed=1)))
    samples.write(data / "bad/glucose.csv", "")
    return data, data.with_name("out")


def test_the_graph_tells_the_story_before_anything_has_run(study):
    graph = run(*study, "--rulegraph").stdout
    rules = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(rules[a], rules[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    story = [*TO_THE_FIGURE, "page", "cohort"]
    assert set(pairwise(story)) <= edges
    assert {("ingest", "summarise"), ("ingest", "predict")} <= edges


def test_a_figure_is_a_target_and_builds_only_what_it_needs(study):
    data, workdir = study
    flags = (*QUICK, f"data={data}", "--printshellcmds")
    output = snakemake(workdir, "reports/a/cgm_figure.pdf", *flags).text
    assert jobs_in(output) == {f"{rule} a" for rule in TO_THE_FIGURE}
    assert b"<svg" in (workdir / "reports/a/cgm_figure.svg").read_bytes()


def test_until_runs_a_rule_for_those_it_applies_to(study):
    jobs = started(*study, "--until", "summarise")
    assert jobs == {"ingest alone", "ingest bad", "summarise a", "summarise alone"}


def test_a_model_is_a_target_of_the_command_too(study):
    data, workdir = study
    target = "data/processed/a/model.json"
    output = call(*CLI, "run", data, target, "--workdir", workdir, "-p", *QUICK).text
    assert jobs_in(output) == {"predict a", "model a"}
    assert output.splitlines()[-1] == f"Done. Open {workdir / target}"


@pytest.mark.parametrize(
    ("patient", "message"),
    [("alone", "has no system. Glucose alone"), ("nobody", "there is no patient 'nobody'")],
)
def test_a_target_that_cannot_be_says_why(study, patient, message):
    assert message in run(*study, "--", f"reports/{patient}/cgm_figure.pdf", ok=False).text


def test_the_terminal_is_quiet_and_no_job_starts_only_to_skip_itself(study):
    lines = run(*study).text.splitlines()
    assert lines[-1] == f"2 of 3 patients done. Open {study[1] / 'reports/index.html'}"
    assert lines[-2].startswith("Patient bad failed: bad/glucose.csv: the file is empty")
    assert [line for line in lines[:-2] if not re.match(r"\[\d+ of \d+ jobs\]", line)] == []
    logs = study[1] / "logs"
    assert {log.parent.name for log in logs.glob("*/bad.log")} == {"ingest", "page"}
    assert not {log.parent.name for log in logs.glob("*/alone.log")} & {"window", "fit", "model"}
    assert "limit against the share" in (study[1] / "reports/a/index.html").read_text()


def test_a_finished_run_says_so_and_still_names_the_page(study):
    assert re.search(r"Nothing to be done.\nPatient bad .*\n2 of 3", run(*study).text)


def test_every_published_file_is_a_declared_and_documented_output(study):
    workdir = study[1]
    rows = [line.split("\t") for line in run(*study, "--summary").stdout.splitlines()[1:]]
    assert {row[-1] for row in rows} == {"no update"}
    published = [*workdir.glob("reports/**/*.*"), *workdir.glob("data/processed/**/*.*")]
    assert len(published) > 15
    assert {str(file.relative_to(workdir)) for file in published} <= {row[0] for row in rows}
    reference = (ROOT / "docs/reference.md").read_text()
    assert [file.name for file in published if file.stem not in reference] == []


def test_forcerun_reruns_a_rule_and_what_follows(study):
    output = run(*study, "--verbose", "--forcerun", "fit", "--until", "figure").text
    assert re.findall(r"Job \d+: (\w+ \w+)", output) == ["Comparing methods", "Drawing the"]


def test_delete_all_output_leaves_only_logs(study):
    data, workdir = study
    run(*study, "--delete-all-output")
    left = [*workdir.glob("reports/**/*"), *workdir.glob("data/**/*")]
    assert [file for file in left if file.is_file()] == []
    assert (data / "a/glucose.csv").exists()


@pytest.mark.install
def test_a_work_folder_of_the_first_release_is_picked_up(tmp_path):
    if not shutil.which("git") or subprocess.call(["git", "cat-file", "-e", "8908888"], cwd=ROOT):
        pytest.skip("this clone lacks the first release")
    data, workdir = samples.patient(tmp_path / "data/a").parent, tmp_path / "out"
    with release() as old:
        old.run(run_command(data, workdir))
    before = table(workdir, "comparison").head(6)
    assert (workdir / "data/interim/a/raw").exists()
    run(data, workdir)
    after = table(workdir, "comparison").head(6)
    assert after["solution_error"].tolist() == pytest.approx(before["solution_error"].tolist())
    assert (workdir / "reports/a/cgm_figure.svg").exists()
    assert not (workdir / "data/interim/a/raw").exists()
