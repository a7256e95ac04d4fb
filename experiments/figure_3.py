"""Figure 3: the noise on 18 rows that hold only pass junctions below the entrance."""

import pandas as pd
from common import noise_panel, panels, save

import ssbio_abm as ssb

figure, axes = panels(1, 2)
data = []
for seed, (ax, letter, error) in enumerate(zip(axes, "ab", (0.01, 0.15), strict=True)):
    curves = {"Eq. 8": ssb.paper.noise_distribution(18, error)}
    data.append(noise_panel(ax, f"({letter}) 18 rows", ssb.Grid([18], error), curves, seed))
save("figure_3", figure, pd.concat(data))
