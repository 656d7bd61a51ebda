"""The developer's guides, followed to the letter in a copy of the package."""

import html
import re
import shutil

import pytest

import samples
from runs import ROOT, run, table

GUIDES = (ROOT / "docs/development.md").read_text()


def guide(title):
    """The files that it names, and its blocks of code."""
    text = GUIDES.partition(f"## {title}\n")[2].partition("\n## ")[0]
    return re.findall(r"`(cgm_pipeline/.*?)`", text), re.findall(r"```\w+\n(.*?)```", text, re.S)


def insert(file, code, before):
    text = file.read_text()
    assert text.count(before) == 1
    file.write_text(text.replace(before, code + before))


def follow_the_guides(root):
    (folder,), (module,) = guide("Add a vendor")
    (root / folder / "acme.py").write_text(module)

    (file,), (entry,) = guide("Add a measure")
    insert(root / file, f"{entry},\n", before="    )\n}\n")

    (file,), (function,) = guide("Add a metric")
    (root / file).write_text((root / file).read_text() + function)

    (file, snakefile), (module, rule) = guide("Add a step")
    (root / file).write_text(module)
    insert(root / snakefile, rule, before="rule page:")
    page_input = re.search(r"`(peak=.*?)`", GUIDES)[1]
    insert(root / snakefile, f"{page_input},\n        ", before="predict=if_has(")


@pytest.mark.slow
def test_a_vendor_a_measure_a_metric_and_a_step(tmp_path):
    shutil.copytree(ROOT / "cgm_pipeline", tmp_path / "cgm_pipeline")
    follow_the_guides(tmp_path)
    minutes = [f"2024-03-01 {minute // 60:02}:{minute % 60:02}" for minute in range(1440)]
    glucose = [f"{time},{(90, 110, 130)[n % 3]}" for n, time in enumerate(minutes[::5])]
    light = [f"{time},{n * n % 997}" for n, time in enumerate(minutes)]
    samples.write(tmp_path / "data/001/a.csv", "\n".join(["Acme Time,Acme Level", *glucose]))
    samples.write(tmp_path / "data/001/b.csv", "\n".join(["time,lux", *light]))

    run("data", "out", cwd=tmp_path, env={"PYTHONPATH": str(tmp_path)})

    summary = table(tmp_path / "out", "cgm_summary").iloc[0]
    assert summary["distance_from_100_mgdl"] == pytest.approx(50 / 3, abs=0.1)
    assert "tuple_msgd" in set(table(tmp_path / "out", "comparison")["method"])
    page = html.unescape((tmp_path / "out/reports/001/index.html").read_text())
    for shown in ("acme, mg/dL", "feature is light", "Mean distance from 100", "Peak: 130 mg/dL"):
        assert shown in page
