"""A patient, as discovery hands them to the other stages."""

import hashlib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Self

from cgm_pipeline.files.sources import Source

# Safe in a path, a shell, a URL and a Snakemake wildcard.
_PLAIN_ID = re.compile(r"[^\W_](?:[\w .-]{0,78}[^\W_])?")
_RESERVED = re.compile(
    r"experiments|figures|.*\.(?:html|csv|json)|.*\.\..*|con|prn|aux|nul", re.IGNORECASE
)


@dataclass(frozen=True)
class Patient:
    id: str
    sources: list[Source]
    settings: dict[str, Any] = field(default_factory=dict)  # from the sample sheet
    label: str = ""  # "simulated", for instance; shown wherever the data is
    problem: str = ""  # why the patient cannot run

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        sources = [Source(s["path"], s["member"], s["relative"]) for s in fields["sources"]]
        return cls(**{**fields, "sources": sources})


def shared_sources(patients: Iterable[Patient]) -> dict[Source, list[Patient]]:
    """Return the files that several patients read, each with those patients."""
    readers = defaultdict(list)
    for patient in patients:
        for source in patient.sources:
            readers[source].append(patient)
    return {source: sharers for source, sharers in readers.items() if len(sharers) > 1}


def folder_names(ids: list[str]) -> dict[str, str]:
    """Name the folder of each patient's outputs. It is the ID itself wherever that is harmless."""
    folders: dict[str, str] = {}
    taken: set[str] = set()
    for patient in sorted(ids):
        name = patient
        # Some file systems tell neither letter case nor composed accents apart.
        key = unicodedata.normalize("NFC", patient).casefold()
        if not _PLAIN_ID.fullmatch(patient) or _RESERVED.fullmatch(patient) or key in taken:
            readable = "_".join(re.findall(r"[A-Za-z0-9]+", patient))[:40] or "patient"
            name = f"{readable}-{hashlib.sha256(patient.encode()).hexdigest()[:8]}"
        folders[patient] = name
        taken.add(key)
    return folders
