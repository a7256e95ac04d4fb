"""Figure 5: four sets at a pass error of 0.01, with the n_i that gives the paper's N."""

import pandas as pd
from common import counts_panel, panels, save

import ssbio_abm as ssb

CASES = {
    "a": ([2, 3, 7], 6),
    "b": ([5, 6, 7], 6),
    "c": ([2, 3, 6, 7], 10),
    "d": ([2, 3, 7, 6, 4], 17),
}

figure, axes = panels(2, 2)
data = [
    counts_panel(ax, f"({letter}) ", ssb.Grid(values, 0.01), per_path, seed)
    for seed, (ax, (letter, (values, per_path))) in enumerate(zip(axes, CASES.items(), strict=True))
]
save("figure_5", figure, pd.concat(data))
