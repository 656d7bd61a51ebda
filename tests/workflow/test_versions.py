import re
import subprocess
import sys
from pathlib import Path

import pytest

from cgm_pipeline.formats.known import known_formats
from cgm_pipeline.workflow.versions import (
    LOADED_BY,
    OWN_IMPORT,
    PACKAGE,
    STEPS,
    imported_files,
    source_of,
)


@pytest.mark.parametrize(
    ("source", "found"),
    [
        ("from cgm_pipeline.a.b import c, d\n", [("a.b", "c, d")]),
        ("def f():\n    from cgm_pipeline import a\n", [("", "a")]),
        ("from cgm_pipeline.a import (\n    b,\n    c,\n)\n", [("a", "(\n    b,\n    c,\n)")]),
        ("from other.cgm_pipeline import a\n", []),
    ],
)
def test_the_forms_of_an_import(source, found):
    assert OWN_IMPORT.findall(source) == found


def test_the_package_imports_itself_only_in_the_form_that_is_followed():
    sources = {file: file.read_text() for file in PACKAGE.rglob("*.py")}
    others = ("\nimport cgm_pipeline", " import cgm_pipeline", "from . ", "\nfrom .", "  from .")
    assert [file.name for file, text in sources.items() if any(o in text for o in others)] == []


@pytest.mark.parametrize("step", ["ingest", "fit", "predict", "page"])
def test_a_jobs_version_covers_what_python_loads_for_it(step):
    source = source_of(STEPS / f"{step}.py", with_sections=step == "page")
    imports = re.findall(r"^ *from (cgm_pipeline\S*) import", source, re.M)
    code = f"import sys, cgm_pipeline.workflow.steps.{step}, {', '.join(imports)}; "
    code += "print(*(m.__file__ for n, m in sys.modules.items() if n.startswith('cgm_pipeline')))"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, cwd=PACKAGE.parent)
    assert set(loaded.split()) <= set(map(str, imported_files(step)))


def test_imports_inside_functions_and_templates_count_but_other_stages_do_not():
    assert PACKAGE / "comparison/further_methods.py" in imported_files("fit")
    assert PACKAGE / "report/templates/style.css" in imported_files("page")
    assert PACKAGE / "solvers/kernels.py" not in imported_files("ingest")


def test_a_steps_section_counts_for_the_page_and_not_for_its_job():
    section = PACKAGE / "report/methods_section.py"
    assert section in imported_files("page") and section not in imported_files("fit")


def test_what_is_loaded_without_an_import_counts():
    known_formats()
    vendors = {
        Path(each.__file__) for name, each in sys.modules.items() if _is_a_format(name, each)
    }
    assert PACKAGE / "formats/dexcom.py" in vendors and vendors <= imported_files("ingest")
    assert PACKAGE / "prediction/weights/forecaster.json" in imported_files("predict")
    assert all((PACKAGE / module).exists() for module in LOADED_BY)


def _is_a_format(name, module):
    return name.startswith("cgm_pipeline.formats.") and hasattr(module, "FORMAT")
