"""The metrics of a simulated year, and a fortnight's profile, beside commit 1c77f44."""

import json
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.metrics import simulated
from benchmarks.release import CURRENT, release

ROUNDS = 3
# Both versions run this. It prints the least CPU time of each task.
SCRIPT = """
import json, sys, time, timeit
from pathlib import Path
import pandas as pd
from cgm_pipeline import cgm_metrics
from cgm_pipeline.glycemia.breakdown import breakdown
from cgm_pipeline.glycemia.episodes import episodes_of
from cgm_pipeline.glycemia.options import Glycemia
from cgm_pipeline.glycemia.trace import Trace
from cgm_pipeline.report.glucose.pdf import write_profile_pdf
from cgm_pipeline.report.glucose.profile_report import ProfileReport
from cgm_pipeline.report.style import Units

def tables(glucose):
    trace = Trace.of(glucose)
    episodes = episodes_of(trace)
    return trace, episodes, breakdown(trace, episodes, Glycemia())

file = Path(sys.argv[1])
year = pd.read_parquet(file)
mixed = year[(year.index > year.index.max() / 2) | (year.index % 3 == 0)]
profile = ProfileReport(*tables(year[:4032]), Units("mg/dL"), "UTC")
tasks = {
    "`cgm_metrics` of a year": (5, lambda: cgm_metrics(year)),
    "the same, half of it at 15 minutes": (5, lambda: cgm_metrics(mixed)),
    "a year's rows for each day and for the nights": (1, lambda: tables(year)),
    "a first `agp.pdf`": (1, lambda: write_profile_pdf(profile, "a", "", file.with_suffix(".pdf"))),
}
print(json.dumps({
    name: min(timeit.repeat(task, timer=time.process_time, repeat=repeats, number=1))
    for name, (repeats, task) in tasks.items()
}))
"""


def report() -> list[dict[str, str]]:
    with TemporaryDirectory() as folder, release("1c77f44") as released:
        file = Path(folder, "year.parquet")
        simulated(365).to_parquet(file)
        turns = [
            pd.Series(json.loads(version.run([sys.executable, "-c", SCRIPT, file])))
            for version in (CURRENT, released) * ROUNDS
        ]
    now, then = (pd.DataFrame(turns[first::2]).min() for first in (0, 1))
    return [
        {
            "Task": task,
            "CPU time": f"{now[task]:.3f} s",
            "At 1c77f44": f"{then[task]:.3f} s",
            "Ratio": f"{now[task] / then[task]:.2f}",
        }
        for task in now.index
    ]
