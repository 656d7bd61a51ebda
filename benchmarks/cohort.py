"""10 and then 100 simulated patients, at the default settings. One run each."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import measured
from benchmarks.whole_run import CLI, stage_costs
from cgm_pipeline.datasets.demo import write_patient
from cgm_pipeline.datasets.demo_layout import PATIENTS

SIZES = (10, 100)


def report() -> list[dict[str, str]]:
    rows = []
    with TemporaryDirectory() as scratch:
        for patient in PATIENTS:
            write_patient(Path(scratch, patient), patient)
        for size in SIZES:
            print(f"Running {size} patients.", file=sys.stderr)
            data, workdir = Path(scratch, f"data{size}"), Path(scratch, f"run{size}")
            data.mkdir()
            for number in range(size):
                (data / f"{number:03}").symlink_to(Path(scratch, PATIENTS[number % len(PATIENTS)]))
            command = [*CLI, "run", data, "--workdir", workdir]
            seconds, _ = measured(command)
            page = workdir / "reports/index.html"
            rows.append(
                {
                    "Patients": str(size),
                    "Time": f"{seconds:.0f} s",
                    "Per patient": f"{seconds / size:.1f} s",
                    "Cohort job": f"{stage_costs(workdir, 'cohort')[0]:.1f} s",
                    "Cohort page": f"{page.stat().st_size / 1e3:.0f} kB",
                    "Nothing to do": f"{measured(command)[0]:.1f} s",
                }
            )
    return rows
