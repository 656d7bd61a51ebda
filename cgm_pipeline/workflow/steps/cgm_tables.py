"""The cohort's tables of CGM metrics."""

from cgm_pipeline.glycemia.options import WHOLE_RECORD
from cgm_pipeline.output import write_csv, write_parquet
from cgm_pipeline.workflow.job import Job
from cgm_pipeline.workflow.steps.table import gather


def run(job: Job) -> None:
    from cgm_pipeline.glycemia import groups
    from cgm_pipeline.glycemia.columns import CGM_SUMMARY, EPISODES, SLICE
    from cgm_pipeline.glycemia.metrics.catalogue import COLUMNS
    from cgm_pipeline.report.labels import cohort_label

    metrics = gather(job.each("summarise", "metrics.parquet"), ["group", *SLICE, *COLUMNS])
    periods = metrics[metrics["part"] != "day"]
    summary = periods[(periods["period"] == WHOLE_RECORD) & (periods["part"] == "whole")]
    quartiles, differences = groups.quartiles(periods), groups.differences(periods)
    label = cohort_label(set(summary["data_label"]))
    # The first release's columns keep their places.
    columns = list(dict.fromkeys(["patient", *CGM_SUMMARY, "data_label", "group", *COLUMNS]))
    write_csv(job.output["summary"], summary[columns])
    write_csv(job.output["metrics"], metrics)
    write_csv(job.output["episodes"], gather(job.each("summarise", "episodes.parquet"), EPISODES))
    write_csv(job.output["groups"], quartiles.assign(data_label=label))
    write_csv(job.output["differences"], differences.assign(data_label=label))
    for_page = {"metrics": periods, "quartiles": quartiles, "differences": differences}
    for name, table in for_page.items():
        write_parquet(job.folder / f"{name}.parquet", table)
