"""Past the paper: the filaments to launch against set size, with and without division.

The aim is that every subset is tried by a filament that makes no error. Relatives are correlated,
but families are not: if one family tries a given subset with probability q, then n families miss
any of the 2^s subsets with probability 2^s (1 - q)^n at most. The lines take q from the branching
process, and the points from simulated families.
"""

import numpy as np
import pandas as pd
from common import panels, save, title
from matplotlib.lines import Line2D

import ssbio_abm as ssb

PRIMES = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53]
ERROR, RISK = 0.005, 0.01
LARGEST_SIMULATED, FILAMENTS_PER_POINT = 9, 8000

# The chance to divide on the way to each row.
RULES = {
    "no division": lambda grid: np.zeros(grid.total),
    "divides after 2 % of the junctions": lambda grid: np.full(grid.total, 0.02),
    "divides before each split": lambda grid: np.isin(np.arange(grid.total), grid.split_rows) * 1.0,
}


def branching_process(grid: ssb.Grid, chances: np.ndarray) -> tuple[float, float]:
    """The chance that a family tries one given subset, and the mean size of a family."""
    tries = 1.0
    for row in reversed(range(grid.total)):
        tries *= 0.5 if row in grid.split_rows else 1 - ERROR
        if row:
            tries += chances[row] * tries * (1 - tries)  # the child may succeed where it fails
    return tries, float(np.prod(1 + chances[1:]))


def simulated(grid: ssb.Grid, chances: np.ndarray, families: int) -> tuple[float, float]:
    """The same two figures, from Mesa agents."""
    by_row = [*chances.tolist(), 0.0]

    class Dividing(ssb.Filament):
        def __init__(self, *arguments: object) -> None:
            super().__init__(*arguments)
            self.family = self.number

        def step(self) -> None:
            super().step()
            if self.random.random() < by_row[self.node[0]] and (child := self.divide()):
                child.family = self.family

    model = ssb.FilamentModel(
        grid,
        families,
        filament_class=Dividing,
        agent_reporters={"number": "number", "family": "family"},
        random_seed=len(grid.values),
    )
    model.run_model()
    family = model.datacollector.get_agent_vars_dataframe().sort_values("number")["family"]
    paths = model.result().paths
    tried = np.unique(np.column_stack([family, paths.bits])[paths.error_counts == 0], axis=0)
    return len(tried) / families / 2 ** len(grid.values), len(paths) / families


rows = []
for rule, chances_on in RULES.items():
    for size in range(2, len(PRIMES) + 1):
        grid = ssb.Grid(PRIMES[:size], ERROR)
        chances = chances_on(grid)
        found = {"branching process": branching_process(grid, chances)}
        if size <= LARGEST_SIMULATED:
            families = int(FILAMENTS_PER_POINT / found["branching process"][1])
            found["simulated"] = simulated(grid, chances, families)
        for source, (tries, family_size) in found.items():
            launched = int(np.ceil(np.log(RISK / 2**size) / np.log1p(-tries)))
            rows.append((rule, size, source, launched, round(launched * family_size)))
data = pd.DataFrame(rows, columns=["rule", "size", "source", "launched", "launched_and_born"])

figure, (left, right) = panels(1, 2)
for ax, height in ((left, "launched"), (right, "launched_and_born")):
    for number, (rule, marker) in enumerate(zip(RULES, "os^", strict=True)):
        line, points = (
            data[(data["rule"] == rule) & (data["source"] == source)]
            for source in ("branching process", "simulated")
        )
        ax.semilogy(line["size"], line[height], color=f"C{number}", lw=1)
        ax.semilogy(points["size"], points[height], marker, color=f"C{number}", mfc="none")
    ax.set(xlabel="set size (the first primes)", ylabel="filaments", ylim=(10, 3e8))
title(left, "To launch, so that every subset is tried (99 %)")
title(right, "Launched and born (lines: theory; points: simulated)")
keys = [Line2D([], [], color=f"C{n}", marker=m, mfc="none", lw=1) for n, m in enumerate("os^")]
left.legend(keys, RULES, frameon=False, fontsize="small")
save("division", figure, data)
