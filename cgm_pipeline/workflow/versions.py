"""What a job's results depend on that Snakemake cannot see: package code, and libraries."""

import hashlib
import platform
import re
import tomllib
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path

from cgm_pipeline import __version__

PACKAGE = Path(__file__).resolve().parents[1]
STEPS = PACKAGE / "workflow" / "steps"
# `from cgm_pipeline.a.b import c, d`, at any depth of indent, and its form in parentheses.
OWN_IMPORT = re.compile(r"^ *from cgm_pipeline\.?([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
ONLY_FOR_TYPES = re.compile(r"\nif TYPE_CHECKING:\n(?: .*\n|\n)*")
# In a step's module, what follows this belongs to the page and not to the step's own job.
SECTIONS = "\ndef sections("
# What a module loads without an import statement.
LOADED_BY = {
    "formats/known.py": ["formats/*.py", "formats/*/__init__.py"],
    "prediction/storage/weights.py": ["prediction/weights/*.json"],
    "report/pages.py": ["report/templates/*.*"],
}


@cache
def code_version(step: str, *modules: str) -> str:
    """A digest of all that steps/`step`.py and `modules` can import, and of the libraries."""
    digest = hashlib.sha256(repr(library_versions()).encode())
    for path in sorted(imported_files(step, *modules), key=str):
        digest.update(source_of(path, step == "page").encode())
    return digest.hexdigest()[:16]


def imported_files(step: str, *modules: str) -> set[Path]:
    """The modules' files and those they import, directly or not, with what else they load."""
    found: set[Path] = set()
    waiting = [file for name in (f"workflow.steps.{step}", *modules) for file in _files_of(name)]
    if step == "page":
        waiting += [file for file in STEPS.glob("*.py") if SECTIONS in source_of(file, True)]
    while waiting:
        path = waiting.pop()
        if path not in found:
            found.add(path)
            waiting += _imports(path, step == "page" and path.parent == STEPS)
    return found


@cache
def source_of(path: Path, with_sections: bool) -> str:
    source = ONLY_FOR_TYPES.sub("\n", path.read_text(encoding="utf-8", errors="replace"))
    return source if with_sections or path.parent != STEPS else source.partition(SECTIONS)[0]


@cache
def library_versions() -> dict[str, str]:
    versions = {}
    for requirement in _requirements():
        name = re.split(r"[^\w.-]", requirement)[0]
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


def provenance() -> dict[str, str]:
    ours = {"cgm-pipeline": __version__, "python": platform.python_version()}
    return ours | library_versions()


def _requirements() -> list[str]:
    project = PACKAGE.parent / "pyproject.toml"
    with suppress(OSError, KeyError, ValueError):
        declared = tomllib.loads(project.read_text(encoding="utf-8"))["project"]
        if declared["name"] == "cgm-pipeline":
            return declared["dependencies"]
    with suppress(PackageNotFoundError):
        return [line for line in requires("cgm-pipeline") or [] if "extra ==" not in line]
    return []


@cache
def _imports(path: Path, with_sections: bool) -> list[Path]:
    # The package's own __init__ names every public function, but imports each only on use.
    if path.suffix != ".py" or path == _modules()[()]:
        return []
    files = []
    for module, names in OWN_IMPORT.findall(source_of(path, with_sections)):
        for name in re.findall(r"\w+", names):
            files += _files_of(f"{module}.{name}".removeprefix("."))
    for pattern in LOADED_BY.get(path.relative_to(PACKAGE).as_posix(), []):
        files += PACKAGE.glob(pattern)
    return files


def _files_of(dotted: str) -> list[Path]:
    """What importing a name runs: each package on the way, and the module."""
    parts, modules = tuple(dotted.split(".")), _modules()
    return [modules[parts[:depth]] for depth in range(len(parts) + 1) if parts[:depth] in modules]


@cache
def _modules() -> dict[tuple[str, ...], Path]:
    """Each module's file, by the parts of its name within the package."""
    modules = {}
    for file in PACKAGE.rglob("*.py"):
        folders = file.parts[len(PACKAGE.parts) : -1]
        modules[folders if file.stem == "__init__" else (*folders, file.stem)] = file
    return modules
