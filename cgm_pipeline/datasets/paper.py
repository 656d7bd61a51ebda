"""The system that the paper's authors published."""

import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cgm_pipeline.data.patient import InputFile
from cgm_pipeline.datasets.transfer import NotFoundError, fetch
from cgm_pipeline.errors import InputError
from cgm_pipeline.files.sources import Source
from cgm_pipeline.output import atomic

# C, C with its noisy tuples zeroed, and g. The second has had two names upstream.
FILES = {
    ("A_tilde1_nomask.csv",): "76f38da39062a65642ce605eb1b53533f7137cf14db8d89a237908b7f7459ca9",
    (
        "A_tilde1.csv",
        "A_tilde1_mask.csv",
    ): "b952944ea230699af22d7cc2a0155c0a5b12f6a554ae507db6848c3ee0566155",
    ("y_glucose1.csv",): "768b351009b43109d12e6cfb796db8199e02d6a30d3d34e56ce71ee046172f7d",
}
REMEDY = (
    "Get A_tilde1_nomask.csv, A_tilde1.csv and y_glucose1.csv from "
    "github.com/mstrand1/l-tuple-mSGD and add --config paper_files=FOLDER"
)


@dataclass(frozen=True)
class PaperSystem:
    C: np.ndarray
    mask: np.ndarray
    g: np.ndarray
    inputs: list[InputFile]


def download_paper(url: str, folder: Path) -> None:
    """Each file is saved under its first name, whichever it has upstream or in `folder`."""
    for names, digest in FILES.items():
        target, checksum = folder / names[0], f"sha256:{digest}"
        for other in names[1:]:
            if not target.exists() and (folder / other).exists():
                with atomic(target) as partial:
                    shutil.copyfile(folder / other, partial)
        for name in names[:-1]:
            with suppress(NotFoundError):
                fetch(f"{url}/{name}", checksum, target, REMEDY)
                break
        else:
            fetch(f"{url}/{names[-1]}", checksum, target, REMEDY)


def read_paper(folder: Path) -> PaperSystem:
    tables, inputs = [], []
    for names, digest in FILES.items():
        path = next((folder / name for name in names if (folder / name).exists()), None)
        if path is None:
            raise InputError(folder / names[0], "there is no such file", REMEDY)
        if Source(str(path)).sha256() != digest:
            raise InputError(path, "its SHA-256 checksum is not that of the authors' file", REMEDY)
        tables.append(np.loadtxt(path, delimiter=",", skiprows=1))
        inputs.append(InputFile(path.name, "paper", len(tables[-1]), digest))
    C, masked, g = tables
    return PaperSystem(C, masked != 0, g, inputs)
