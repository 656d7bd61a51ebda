"""Data flows down the list of layers, and imports point only up it."""

import ast
from collections import Counter

import pytest

from runs import ROOT

PACKAGE = ROOT / "cgm_pipeline"
WAY_IN = ["files", "formats", "clean", "cohort"]
AFTER_IT = [
    *("ecg", "windows", "solvers", "comparison", "experiments"),
    *("glycemia", "responses", "prediction", "findings", "report"),
]
LAYERS = ["data", *WAY_IN, "datasets", *AFTER_IT, "api", "config", "workflow", "cli", "analysis"]
HELPERS = {"errors", "output", "progress", "compiled", "rank", "verdicts"}


def nodes(layer="."):
    files = list((PACKAGE / layer).rglob("*.py")) or [PACKAGE / f"{layer}.py"]
    return (node for file in files for node in ast.walk(ast.parse(file.read_text())))


def imported_by(layer):
    names = set()
    for node in nodes(layer):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names |= {
                f"{getattr(node, 'module', '')}.{each.name}".strip(".") for each in node.names
            }
    ours = {name.split(".")[1] for name in names if name.startswith("cgm_pipeline.")}
    return ours - {layer, "__version__", "SNAKEFILE"}


def test_every_part_of_the_package_is_in_the_list():
    parts = {path.stem for path in PACKAGE.glob("[a-z]*") if any([path.suffix, *path.glob("*.py")])}
    assert parts == {*LAYERS, *HELPERS}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_up(layer):
    assert imported_by(layer) <= {*LAYERS[: LAYERS.index(layer)], *HELPERS}


@pytest.mark.parametrize("layer", AFTER_IT)
def test_later_layers_get_a_patient_only_through_the_core_types(layer):
    assert imported_by(layer).isdisjoint(WAY_IN)


def test_the_core_types_and_the_solvers_stand_alone():
    assert imported_by("data") == {"errors"}
    assert imported_by("solvers") <= HELPERS


def test_a_class_name_has_one_meaning():
    """Each step calls its own settings by one name, which the workflow looks for."""
    names = Counter(node.name.lstrip("_") for node in nodes() if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == ["Settings"]
