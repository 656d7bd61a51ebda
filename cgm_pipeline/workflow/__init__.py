"""The Snakemake workflow, and the jobs that its rules run."""

import sys

# The Snakefile and the commands both come here before any module that only Unix has.
if sys.platform == "win32":
    sys.exit(
        "Error: cgm-pipeline does not run on Windows itself. It needs WSL, the Windows Subsystem "
        "for Linux. Run `wsl --install` in PowerShell, and then install cgm-pipeline inside WSL."
    )
