"""List every difference between the results of two commits.

    python -m scripts.golden OLD [NEW] [--only files|studies|runs] [--keep FOLDER]

Without NEW, the working tree is compared with OLD. Both versions read the files and studies of
../shared/data and run the demo and the paper's system. Their results are compared live, so that
nobody's data is committed. With --keep, a commit's results are made only once.
"""

import argparse
import json
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from difflib import unified_diff
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.release import CURRENT, release

PARTS = ("files", "studies", "runs")
RECORDER = Path(__file__).with_name("golden_record.py")
MOST_LINES = 6  # shown of one text's differences


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old")
    parser.add_argument("new", nargs="?")
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--keep", type=Path)
    given, count = parser.parse_args(), 0
    with nullcontext(given.keep) if given.keep else TemporaryDirectory() as folder:
        for part in given.only or PARTS:
            old, new = (recorded(commit, part, Path(folder)) for commit in (given.old, given.new))
            for line in differences(old, new):
                print(line)
                count += 1
    print(f"{count} differences")
    return bool(count)


def recorded(commit: str | None, part: str, folder: Path) -> Path:
    """Return the folder of one version's results. No commit stands for the working tree."""
    folder.mkdir(parents=True, exist_ok=True)
    results = folder / f"{commit or 'tree'}-{part}"
    if commit and results.exists():
        return results
    partial = Path(mkdtemp(dir=folder, prefix=f"{results.name}-"))
    with release(commit) if commit else nullcontext(CURRENT) as version:
        command = [sys.executable, str(RECORDER), part, str(partial)]
        subprocess.run(command, env=os.environ | version.environment, check=True)
    return partial.rename(results) if commit else partial


def differences(old: Path, new: Path) -> Iterator[str]:
    before, after = ({p.relative_to(top) for p in top.rglob("*.*")} for top in (old, new))
    yield from (f"{name}: it is gone" for name in sorted(before - after))
    yield from (f"{name}: it is new" for name in sorted(after - before))
    for name in sorted(before & after):
        if (old / name).is_file():
            yield from _between(str(name), _content(old / name), _content(new / name))


def _content(path: Path) -> Any:
    if path.suffix == ".json":
        return json.loads(path.read_text())
    if path.suffix in (".csv", ".parquet"):
        table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
        return {name: column.to_numpy() for name, column in table.items()}
    text = re.sub(r"(?s)<(svg|style|script).*?</\1>|<[^>]*>", " ", path.read_text())
    return "\n".join(filter(None, (" ".join(line.split()) for line in text.splitlines())))


def _between(where: str, old: Any, new: Any) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**old, **new}:
            if key in old and key in new:
                yield from _between(f"{where} > {key}", old[key], new[key])
            else:
                yield f"{where} > {key}: it is {'gone' if key in old else 'new'}"
    elif isinstance(old, np.ndarray):
        yield from _between_columns(where, old, new)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        pairs = enumerate(zip(old, new, strict=True))
        found = [line for at, pair in pairs for line in _between(f"{where} > {at}", *pair)]
        yield from found[:MOST_LINES]
        if found[MOST_LINES:]:
            yield f"{where}: {len(found) - MOST_LINES} more differences"
    elif isinstance(old, str) and isinstance(new, str) and "\n" in old:
        changes = list(unified_diff(old.splitlines(), new.splitlines(), n=0, lineterm=""))[2:]
        if lines := [line[:300] for line in changes if not line.startswith("@@")]:
            yield "\n    ".join([f"{where}: {len(lines)} lines differ", *lines[:MOST_LINES]])
    elif old != new and not (isinstance(old, float) and _is_close(old, new)):
        yield f"{where}:\n    - {str(old)[:600]}\n    + {str(new)[:600]}"


def _between_columns(where: str, old: np.ndarray, new: np.ndarray) -> Iterator[str]:
    if len(old) != len(new):
        yield f"{where}: {len(old)} rows became {len(new)}"
        return
    same = (old == new) | (pd.isna(old) & pd.isna(new))
    if old.dtype.kind == new.dtype.kind == "f":
        same |= np.isclose(old, new, rtol=1e-7, atol=1e-12)
    if not same.all():
        row = int(np.argmin(same))
        yield f"{where}: {(~same).sum()} of {len(old)} differ\n    - {old[row]}\n    + {new[row]}"


def _is_close(old: float, new: Any) -> bool:
    return isinstance(new, float) and bool(np.isclose(old, new, 1e-7, 1e-12, equal_nan=True))


if __name__ == "__main__":
    sys.exit(main())
