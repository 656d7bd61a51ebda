"""How each patient fared. It is written without pandas, to be quick on a cluster's head node."""

import csv
import io

from cgm_pipeline.output import as_text, write_text
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.records import read_record
from cgm_pipeline.workflow.steps.plan import load_fitness

FIT = ["fit_for_analysis", "verdict"]
LONGEST_CELL = 30_000  # characters; a spreadsheet holds 32,767


def run(job: Job) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["patient", "status", "reason", "folder", "data_label", "warnings", *FIT])
    fitness = load_fitness(job.input["survey"])
    for person, folder in job.each("page").items():
        record, own = read_record(folder), fitness.get(person.folder)
        warnings = _one_cell(record.warnings)
        row = [
            person.id,
            record.status,
            _one_cell([record.reason]),
            person.folder,
            person.label,
            warnings,
            *(getattr(own, column, "") for column in FIT),
        ]
        writer.writerow(map(as_text, row))
    write_text(job.output["table"], text.getvalue())


def _one_cell(sentences: list[str]) -> str:
    text = " ".join(sentences)
    return text if len(text) <= LONGEST_CELL else f"{text[:LONGEST_CELL]}… The page has the rest."
