import json

import pandas as pd
import pytest

from cgm_pipeline.workflow.layout import EXPERIMENTS, PAPER_EXPERIMENTS

from runs import cli, jobs_in, snakemake


@pytest.mark.slow
def test_each_claim_is_set_beside_a_figure_and_its_numbers(tmp_path):
    folder, holds, few = tmp_path / "reports/experiments", {}, ("--config", "experiment_repeats=2")
    said = cli("run", "paper_experiments", "--workdir", tmp_path, *few).text
    assert said.endswith(f"Done. Open {folder / 'paper.html'}\n")
    assert {file.stem for file in folder.glob("*.csv")} == set(PAPER_EXPERIMENTS)
    assert (folder / "paper.html").read_text().count('.csv">numbers') == 7
    (folder / "bias.csv").write_bytes((folder / "bias.csv").read_bytes().replace(b",", b";"))
    rest = jobs_in(snakemake(tmp_path, "experiments", "--printshellcmds", *few).text)
    assert rest == {"experiment solver_map", "experiment false_alarms", "experiments"}
    (folder / "bias.csv").write_bytes((folder / "bias.csv").read_bytes().replace(b";", b","))
    page = (folder / "index.html").read_text()
    for name in EXPERIMENTS:
        assert (folder / f"{name}.png").exists() and f'href="{name}.csv"' in page
        assert set(pd.read_csv(folder / f"{name}.csv")["data_label"]) == {"simulated"}
        record = json.loads(
            (tmp_path / f"data/interim/_experiments/{name}.claims.json").read_text()
        )
        holds[name] = [claim["holds"] for claim in record["claims"]]
    assert holds["three_methods"] == [False, True]  # SGD wins on independent columns
    assert holds["bias"] == [True, False]  # the printed term lacks 1/(pm)
    assert holds["single_entries"] == holds["convergence_bound"] == [True, True]
    assert not (tmp_path / "data/demo").exists()
