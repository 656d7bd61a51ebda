"""The workflow as a Snakemake user expects it."""

import re
import shutil
import subprocess
import sys
from itertools import pairwise

import pytest

from benchmarks.release import RELEASES, release

import samples
from runs import CLI, QUICK, ROOT, call, jobs_in, run, run_command, snakemake, started, table

TO_THE_FIGURE = ("ingest", "window", "mask", "system", "fit", "figure")
slow = pytest.mark.slow


def test_the_graph_tells_the_story_before_anything_has_run(data, tmp_path):
    graph = run(data, tmp_path, "--rulegraph").stdout
    rules = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(rules[a], rules[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    story = [*TO_THE_FIGURE, "page", "cohort"]
    assert set(pairwise(story)) <= edges
    assert {("ingest", "summarise"), ("ingest", "predict")} <= edges


@pytest.mark.parametrize(
    ("flags", "nearest"),
    [
        (["--", "reports/comparsion.csv"], "reports/comparison.csv"),
        (["--dry-run", "reports/alone/agp.png"], "reports/alone/agp.pdf"),
        (["--until", "sumarise"], "summarise"),
    ],
)
def test_a_mistyped_target_gets_one_line_and_the_nearest(data, tmp_path, flags, nearest):
    message = f"Error: there is no output or rule '{flags[-1]}'. Try {nearest}\n"
    assert run(data, tmp_path, *flags, ok=False).text == message


def test_snakemake_itself_prints_no_banner_for_a_mistyped_target(tmp_path):
    output = snakemake(tmp_path, "experimnts", ok=False).text
    assert output.endswith("there is no output or rule 'experimnts'. Try experiments\n")
    assert "SNAKEMAKE" not in output and "Exception" not in output


def test_a_snakefile_that_includes_ours_may_set_the_config(data, tmp_path):
    lines = [
        "from cgm_pipeline import SNAKEFILE",
        f"config['data'] = Path({str(data)!r})",
        "config['patients'] = ['a', 'alone']",
        "config['a_key_of_mine'] = 1",
        "include: SNAKEFILE",
    ]
    samples.write(tmp_path / "Snakefile", "\n".join(lines))

    def read(*flags):
        command = sys.executable, "-m", "snakemake", "-np", "all", *flags
        jobs = jobs_in(call(*command, cwd=tmp_path, env={"PYTHONPATH": str(ROOT)}).text)
        return {job for job in jobs if job.startswith("ingest")}

    assert read() == {"ingest a", "ingest alone"}
    assert read("--config", "patients=bad") == {"ingest bad"}


@slow
def test_targets_build_only_what_they_need(data, tmp_path):
    """Each builds on the last, as a user's commands do."""
    flags = (*QUICK, f"data={data}", "--printshellcmds")
    output = snakemake(tmp_path, "reports/a/cgm_figure.pdf", *flags).text
    assert jobs_in(output) == {f"{rule} a" for rule in TO_THE_FIGURE}
    assert b"<svg" in (tmp_path / "reports/a/cgm_figure.svg").read_bytes()

    jobs = started(data, tmp_path, "--until", "summarise")
    assert jobs == {"ingest alone", "ingest bad", "summarise a", "summarise alone"}

    target = "data/processed/a/model.json"
    output = call(*CLI, "run", data, target, "--workdir", tmp_path, "-p", *QUICK).text
    assert jobs_in(output) == {"predict a", "model a"}
    assert output.splitlines()[-1] == f"Done. Open {tmp_path / target}"


@slow
def test_a_target_after_a_whole_run_follows_a_new_setting(done):
    target = ("--", "reports/a/curves.csv")
    assert started(*done, *target) == set()
    assert started(*done, "--config", "steps=1000", *target) == {"fit a", "figure a"}


@slow
@pytest.mark.parametrize(
    ("patient", "message"),
    [("alone", "has no system. Glucose alone"), ("nobody", "there is no patient 'nobody'")],
)
def test_a_target_that_cannot_be_says_why(done, patient, message):
    assert message in run(*done, "--", f"reports/{patient}/cgm_figure.pdf", ok=False).text


@slow
def test_the_terminal_is_quiet_and_no_job_starts_only_to_skip_itself(first_run):
    workdir, lines = first_run[0], first_run[1].splitlines()
    assert lines[-1] == f"2 of 3 patients done. Open {workdir / 'reports/index.html'}"
    assert lines[-2].startswith("Patient bad failed: bad/glucose.csv: the file is empty")
    assert [line for line in lines[:-2] if not re.match(r"\[\d+ of \d+ jobs\]", line)] == []
    logs = workdir / "logs"
    assert {log.parent.name for log in logs.glob("*/bad.log")} == {"ingest", "page"}
    assert not {log.parent.name for log in logs.glob("*/alone.log")} & {"window", "fit"}
    has_model = (workdir / "data/interim/alone/predict/model.json").exists()
    assert (logs / "model/alone.log").exists() == has_model
    assert "limit against the share" in (workdir / "reports/a/index.html").read_text()


@slow
def test_a_run_waits_three_times_and_leaves_no_empty_file(first_run):
    workdir = first_run[0]
    (log,) = workdir.glob(".snakemake/log/*.log")
    assert log.read_text().count("DAG of jobs will be updated after completion") == 3
    outputs = [*workdir.glob("data/**/[!.]*"), *workdir.glob("reports/**/[!.]*")]
    assert len(outputs) > 40
    assert [file for file in outputs if file.is_file() and not file.stat().st_size] == []


@slow
def test_a_finished_run_says_so_and_still_names_the_page(done):
    assert re.search(r"Nothing to be done.\nPatient bad .*\n2 of 3", run(*done).text)
    (done[1] / "reports/status.csv").unlink()
    assert "Nothing to be done" not in run(*done).text
    assert "Nothing to be done" not in run(*done, "--config", "patients=a,bad").text


@slow
def test_every_published_file_is_a_declared_and_documented_output(done):
    workdir = done[1]
    rows = [line.split("\t") for line in run(*done, "--summary").stdout.splitlines()[1:]]
    assert {row[-1] for row in rows} == {"no update"}
    published = [*workdir.glob("reports/**/*.*"), *workdir.glob("data/processed/**/*.*")]
    published = {file.parent if file.parent.name == "figures" else file for file in published}
    assert len(published) > 15
    assert {str(file.relative_to(workdir)) for file in published} <= {row[0] for row in rows}
    reference = (ROOT / "docs/reference.md").read_text()
    assert [file.name for file in published if file.stem not in reference] == []


@slow
def test_forcerun_reruns_a_rule_and_what_follows(done):
    assert started(*done, "--forcerun", "fit", "--until", "figure") == {"fit a", "figure a"}


@slow
@pytest.mark.parametrize("rule", [*TO_THE_FIGURE, "summarise", "predict", "page"])
def test_the_released_names_of_rules_still_serve(done, rule):
    jobs = jobs_in(run(*done, "-np", "--forcerun", rule, "--until", rule).text)
    assert f"{rule} a" in jobs and {job.split()[0] for job in jobs} == {rule}


@slow
def test_delete_all_output_leaves_only_logs(done):
    data, workdir = done
    run(*done, "--delete-all-output")
    left = [*workdir.glob("reports/**/*"), *workdir.glob("data/**/*")]
    assert [file for file in left if file.is_file()] == []
    assert (data / "a/glucose.csv").exists()


@slow
@pytest.mark.parametrize("commit", RELEASES)
def test_a_work_folder_of_a_release_is_picked_up(commit, tmp_path):
    if not shutil.which("git") or subprocess.call(["git", "cat-file", "-e", commit], cwd=ROOT):
        pytest.skip("this clone lacks the release")
    data, workdir = samples.patient(tmp_path / "data/a", count=300).parent, tmp_path / "out"
    with release(commit) as old:
        old.run(run_command(data, workdir))
    before, interim = table(workdir, "comparison").head(6), workdir / "data/interim/a"
    recordings = interim / ["raw", "wearables", "ingest/wearables"][RELEASES.index(commit)]
    assert recordings.exists()
    assert "fit a" in started(data, workdir, "--", "reports/a/cgm_figure.pdf")
    run(data, workdir)
    after = table(workdir, "comparison").head(6)
    assert after["solution_error"].tolist() == pytest.approx(before["solution_error"].tolist())
    assert (workdir / "reports/a/cgm_figure.svg").exists()
    assert not recordings.exists() and not any(path.is_file() for path in interim.iterdir())
