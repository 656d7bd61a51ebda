"""One finished run, which the tests of the workflow share. Each works on a copy of it."""

import shutil

import pytest

import samples
from runs import run


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    """A patient with a wearable, one with glucose alone, and one whose file is empty."""
    folder = tmp_path_factory.mktemp("study") / "data"
    samples.patient(folder / "a", count=300)
    samples.write(folder / "alone/cgm.csv", samples.table(samples.readings(count=50, seed=1)))
    samples.write(folder / "bad/glucose.csv", "")
    return folder


@pytest.fixture(scope="session")
def first_run(data):
    """Its folder, which is only to be read, and what it printed."""
    workdir = data.with_name("out")
    return workdir, run(data, workdir).text


@pytest.fixture
def done(data, first_run, tmp_path):
    return data, shutil.copytree(first_run[0], tmp_path / "out")


@pytest.fixture
def glucose_only(tmp_path):
    """The smallest study, for a test that changes it."""
    samples.write(tmp_path / "data/a/cgm.csv", samples.table(samples.readings(count=50)))
    return tmp_path / "data", tmp_path / "out"
