"""python -m scripts.pretraining STUDIES OUT [--seed N]"""

import sys
from argparse import ArgumentParser
from pathlib import Path

from threadpoolctl import threadpool_limits

from cgm_pipeline.errors import InputError
from cgm_pipeline.prediction.storage.seen_readings import save_seen
from cgm_pipeline.prediction.storage.weights import SEEN_FILE, WEIGHTS_FILE, save_weights
from scripts.pretraining.corpus import read_people
from scripts.pretraining.fit import STEPS, pretrain


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(
        "python -m scripts.pretraining",
        description="Train the pretrained forecaster, and print its scores on held-out people.",
    )
    parser.add_argument("studies", type=Path, help="the folder of the four studies' Parquet files")
    parser.add_argument("out", type=Path, help="where to write, as cgm_pipeline/prediction/weights")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, default=STEPS, help="batches for each network")
    options = parser.parse_args(arguments)
    try:
        people = read_people(options.studies)
    except InputError as error:
        sys.exit(str(error))
    with threadpool_limits(1):  # sums in another order would give other weights
        result = pretrain(people, options.seed, options.steps)
    save_weights(result.network, options.out / WEIGHTS_FILE)
    save_seen([person.mgdl for person in people], options.out / SEEN_FILE)
    print(result.held_out.round(3).to_csv(index=False), end="")


if __name__ == "__main__":
    main()
