"""From raw files to a system."""

from dataclasses import asdict
from pathlib import Path

from cgm_pipeline.errors import InputError
from cgm_pipeline.workflow import layout
from cgm_pipeline.workflow.job import Job, Record, failed, skipped

GLUCOSE_ALONE = "Glucose alone: no wearable file was found, so methods are not compared."


def simulate(job: Job) -> Record:
    from cgm_pipeline.datasets.demo import write_patient

    write_patient(layout.DEMO / job.name, job.name)
    return {}


def download(job: Job) -> Record:
    from cgm_pipeline.datasets.paper import download_paper

    download_paper(job.spec["url"], layout.PAPER)
    return {}


def ingest(job: Job) -> Record:
    from cgm_pipeline.cohort import ingest as readers
    from cgm_pipeline.cohort.patient import Patient
    from cgm_pipeline.cohort.survey import NoGlucoseError
    from cgm_pipeline.readers.options import Reading

    if paper := job.spec["paper"]:
        from cgm_pipeline.datasets.paper import read_paper

        return {"paper": paper, "inputs": list(map(asdict, read_paper(Path(paper)).inputs))}
    patient, reading = Patient.from_dict(job.spec["patient"]), Reading(**job.spec["reading"])
    if patient.problem:
        return failed(patient.problem)
    try:
        data = readers.ingest(patient, reading, job.interim / "raw", job.threads)
    except NoGlucoseError as error:
        return skipped(str(error))
    fields = asdict(data)
    return {"data": fields, "inputs": fields["inputs"], "reading": job.spec["reading"]}


def window(job: Job) -> Record:
    from collections import Counter

    from cgm_pipeline.cohort.ingest import Ingested
    from cgm_pipeline.glycemia import summary as cgm_summary
    from cgm_pipeline.windows import build, slots
    from cgm_pipeline.windows import quality as data_quality
    from cgm_pipeline.windows.recipe import Recipe
    from cgm_pipeline.windows.system import save_system

    ingested, path = job.earlier("ingest"), layout.PROCESSED / job.name / "system.parquet"
    if ingested["status"] != "ok":
        return skipped("")
    if "paper" in ingested:
        from cgm_pipeline.datasets.paper import read_paper

        save_system(build.paper_system(read_paper(Path(ingested["paper"]))), path)
        return {"stored_mask": "noise"}
    data, recipe = Ingested.from_dict(ingested["data"]), Recipe(**job.spec["recipe"])
    glucose = data.glucose()
    record: Record = {
        "summary": cgm_summary.summarise(glucose),
        "profile": cgm_summary.daily_profile(glucose, data.zone),
        "coverage": data_quality.coverage(data),
        "recipe": job.spec["recipe"],
        "label": job.spec["label"],
    }
    if data.wearable_problem:
        return record | failed(data.wearable_problem)
    if not data.selection.features:
        return record | {"reason": GLUCOSE_ALONE}
    try:
        windows = slots.read_slots(data, glucose["time"].to_numpy(), recipe)
        choice = build.choose_rows(windows, recipe)
        record["fates"] = Counter(choice.fate.tolist())
        record["noise"] = data_quality.noise_distribution(windows, choice)
        save_system(build.build_system(data, glucose, windows, choice, job.spec["label"]), path)
    except InputError as error:
        return record | failed(error)
    slots.save_slots(windows, job.interim / layout.SLOTS_FILE)
    return record | {"stored_mask": "gaps" if windows.noise is None else "noise"}
