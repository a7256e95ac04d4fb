"""Figure 6: {5, 6, 7} at growing pass errors, with the paper's n_i."""

import pandas as pd
from common import counts_panel, panels, save

import ssbio_abm as ssb

CASES = {"a": (0.02, 10), "b": (0.05, 28), "c": (0.08, 64), "d": (0.1, 104)}

figure, axes = panels(2, 2)
data = [
    counts_panel(ax, f"({letter}) ", ssb.Grid([5, 6, 7], error), per_path, seed)
    for seed, (ax, (letter, (error, per_path))) in enumerate(zip(axes, CASES.items(), strict=True))
]
save("figure_6", figure, pd.concat(data))
