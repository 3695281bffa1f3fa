"""How often `impact`'s 95% intervals cover the truth, in studies drawn from a large sweep.

    python tools/fits/check_impact.py DIR [ARM]

The sweep's own mean stands for the truth. Each trial draws some of its replicates, with replacement.
"""

import sys

import numpy as np
import polars as pl
from scipy.special import stdtrit

import ecs_village as ev
from ecs_village.experiments.impacts.estimates import Ratio

TRIALS = 4_000


def main(folder: str, arm: str = "earthquake") -> None:
    homes = ev.impact(folder, arm=arm, by="land", measures="net_finances")["households"]
    print(f"{'group':<15}{'effect':<8}{'replicates':>11}{'covered':>9}{'if households were independent':>32}")
    rng, replicates = np.random.default_rng(1), homes.select("replicate").unique().sort("replicate")
    for group, column in (("all", "end"), ("all", "worst"), ("lowest third", "end"), ("highest third", "end")):
        own, value = homes if group == "all" else homes.filter(group=group), pl.col(column)
        sums = own.group_by("replicate").agg(total=value.sum(), count=pl.len(), squares=(value**2).sum())
        table = replicates.join(sums, "replicate", "left").fill_null(0).drop("replicate").to_numpy().astype(float)
        truth = table[:, 0].sum() / table[:, 1].sum()
        for size in (5, 10, 20, 40):
            drawn, ratio = table[rng.integers(len(table), size=(size, TRIALS))], Ratio()
            for one in drawn:
                ratio.add(one[:, 0], one[:, 1])
            ends, (total, count, squares) = ratio.interval(0.95), drawn.sum(axis=0).T
            naive = stdtrit(count - 1, 0.975) * np.sqrt((squares - total**2 / count) / (count - 1) / count)
            covered = ((ends["low"] <= truth) & (truth <= ends["high"])).mean()
            print(
                f"{group:<15}{column:<8}{size:>11}{covered:>9.1%}{(abs(total / count - truth) <= naive).mean():>32.1%}"
            )


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] and sys.argv[1] != "--help" else print(__doc__)
