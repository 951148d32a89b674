"""The scan's power with and without its relations, on the same trials."""

import argparse
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks import faults, new_faults
from benchmarks.harness import print_table
from benchmarks.problems import existing, repeated
from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.scan import search

LEFT_OUT = {
    "With none": ("relation", "relation tail"),
    "No relation": ("relation",),
    "No relation tail": ("relation tail",),
    "With all": (),
}


def p_values(draw: faults.Draw, landmarks: int, seed: int) -> list[float]:
    """The permutations' p-value for each set of views, from the scores of one scan."""
    lots, joined = [], search._Scale.joined

    def recorded(scale: search._Scale, scores: np.ndarray) -> np.ndarray:
        lots.append((scale.views, scores))
        return joined(scale, scores)

    x, y = draw(np.random.default_rng([seed, 1]))
    with mock.patch.object(search._Scale, "joined", recorded):
        two_sample_test(x, y, scan=True, seed=seed, threads=1, landmarks=landmarks)
    views = lots[0][0]
    scores = np.hstack([own for _, own in lots]) + np.log([[view.counts_as] for view in views])
    kept = ([view.name not in names for view in views] for names in LEFT_OUT.values())
    statistics = (search.log_sum_exp(scores[own]) for own in kept)
    return [float(np.mean(own >= own[0])) for own in statistics]


def problems_of(part: str, folder: str) -> dict[str, faults.Draw]:
    if part != "real":
        return new_faults.draws(
            new_faults.DESIGN if part == "design" else new_faults.HELD_OUT, folder
        )
    files = "higgs.csv", "susy_10Kn_train.csv", "susy_10Kn_train_label.csv", "HTRU_2.csv"
    higgs, susy, labels, htru2, zmumu = (
        str(next(Path(folder).rglob(name))) for name in (*files, "Zmumu_Run2011A.csv")
    )
    return faults.real(higgs, (susy, labels), htru2, zmumu)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["design", "held-out", "real"])
    parser.add_argument("folder", type=existing, help="with the public tables in or below it")
    parser.add_argument("--repeats", type=int, default=40)
    parser.add_argument("--landmarks", type=int, default=32)
    given = parser.parse_args()
    powers = {
        name: np.mean(repeated(partial(p_values, draw, given.landmarks), given.repeats) <= 0.05, 0)
        for name, draw in problems_of(given.part, given.folder).items()
    }
    powers["Mean"] = np.mean(list(powers.values()), axis=0)
    rows = [[name, *(f"{power:.2f}" for power in own)] for name, own in powers.items()]
    print_table(["Problem", *LEFT_OUT], rows)


if __name__ == "__main__":
    main()
