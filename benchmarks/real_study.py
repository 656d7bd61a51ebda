"""A whole run on three people of T1D-UOM, with default settings, against the last release."""

from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.release import CURRENT, RELEASES, Version, release
from benchmarks.timing import cpu_seconds, median_seconds
from benchmarks.whole_run import CLI, ROUNDS, rule_costs

PEOPLE = ("2307", "2308", "2309")


def report(data: Path) -> list[dict[str, str]]:
    with TemporaryDirectory() as scratch, release() as old:
        study, turns = Path(scratch, "study"), count()
        for person in PEOPLE:
            (study / person).mkdir(parents=True)
            for file in (data / "t1d-uom").resolve().glob(f"*{person}.csv"):
                (study / person / file.name).symlink_to(file)
        workdirs: dict[Version, Path] = {}

        def run(version: Version) -> None:
            workdirs[version] = Path(scratch, f"run{next(turns)}")
            version.run([*CLI, "run", study, "--workdir", workdirs[version], "--cores", "4"])

        versions = {RELEASES[-1]: old, "Now": CURRENT}
        runs = (partial(run, version) for version in versions.values())
        before, now = median_seconds(*runs, rounds=ROUNDS, clock=cpu_seconds)
        costs = {name: rule_costs(workdirs[version]) for name, version in versions.items()}
    rows = [
        {"Rule": rule} | {name: f"{own[rule].seconds:.1f} s" for name, own in costs.items()}
        for rule in list(costs["Now"])
    ]
    whole = f"{before:.1f} s", f"{now:.1f} s, {now / before:.2f} of that"
    return [*rows, {"Rule": "Whole run"} | dict(zip(versions, whole, strict=True))]
