"""python -m benchmarks [NAME ...] [--data FOLDER] [--patient FOLDER]

A benchmark is a module here with a function `report`, whose parameters name the options it takes.
"""

import os
import platform
from argparse import ArgumentParser
from importlib import import_module
from inspect import signature
from pathlib import Path

from cgm_pipeline.workflow.job import THREAD_LIMITS

MODULES = sorted(Path(__file__).parent.glob("[a-z]*.py"))
NAMES = [module.stem for module in MODULES if "\ndef report(" in module.read_text()]


def main() -> None:
    parser = ArgumentParser("python -m benchmarks", description="Print each benchmark as Markdown.")
    parser.add_argument("names", nargs="*", help=f"of {', '.join(NAMES)}; by default all")
    parser.add_argument("--data", type=Path, help="holds the real data, as ../shared/data")
    parser.add_argument("--patient", type=Path, help="one patient's folder, for whole_run")
    options = parser.parse_args()
    if unknown := set(options.names) - set(NAMES):
        parser.error(f"there is no benchmark {min(unknown)}")
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in options.names or NAMES:
        print(f"\n## {name}\n", flush=True)
        report = import_module(f"benchmarks.{name}").report
        wanted = signature(report).parameters
        if "data" in wanted and not options.data:
            print("Skipped: it needs --data.")
            continue
        rows = report(**{option: getattr(options, option) for option in wanted})
        for cells in (rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)):
            print(f"| {' | '.join(cells)} |", flush=True)


main()
