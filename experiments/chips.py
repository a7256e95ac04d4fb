"""The chips of the guide to problems, each with the path of a simulated witness."""

import numpy as np
import pandas as pd
from common import panels, save, title

import ssbio_abm as ssb


class FromEvenSums(ssb.Design):
    def role(self, row: int, columns: np.ndarray) -> ssb.Role | np.ndarray:
        if row not in self.split_rows:
            return ssb.Role.PASS
        return np.where(columns % 2, ssb.Role.RESET, ssb.Role.SPLIT)


CHIPS = {
    "subset_sum": (ssb.Grid([2, 5, 9]), 11),
    "cover": (ssb.ExactCover([[1, 3], [2, 4], [1, 2, 4], [1, 2, 3]]).grid(cut=True), 15),
    "formula": (ssb.Satisfiability([[1, 2, -3], [-1, 2, 3], [-1, -2, -3]]).grid(), 7),
    "own": (ssb.Grid(FromEvenSums([2, 3, 4, 5])), 11),
}

for name, (chip, target) in CHIPS.items():
    paths = ssb.search(chip, target, seed=1, keep_paths=True).run.paths
    witnesses = [path for path in paths if path.exit == target]
    path = max(witnesses, key=lambda path: np.count_nonzero(np.diff(path.turns)))
    figure, (ax,) = panels(1, 1, height=5.4)
    ssb.plots.grid(chip, paths=[path], ax=ax)
    title(ax, f"It chose {chip.layout.design.explain(path.subset)}")
    save(f"chip_{name}", figure, pd.DataFrame(path.nodes, columns=["row", "column"]))
