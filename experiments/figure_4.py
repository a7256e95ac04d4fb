"""Figure 4: the noise on grids with split rows, with and without the effective error."""

import itertools

import pandas as pd
from common import noise_panel, panels, save

import ssbio_abm as ssb

figure, axes = panels(2, 2)
cases = itertools.product(([5, 6, 7], [2, 3, 5, 7]), (0.01, 0.15))
data = []
for seed, (ax, letter, (values, error)) in enumerate(zip(axes, "abcd", cases, strict=True)):
    grid = ssb.Grid(values, error)
    curves = {"Eq. 8": ssb.paper.noise(grid, effective=False), "with Eq. 10": ssb.paper.noise(grid)}
    data.append(noise_panel(ax, f"({letter}) {set(values)}", grid, curves, seed))
save("figure_4", figure, pd.concat(data))
