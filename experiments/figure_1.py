"""Figure 1: the grid for {2, 3, 7}, with simulated paths that are correct and that erred."""

import pandas as pd
from common import panels, save

import ssbio_abm as ssb

grid = ssb.Grid([2, 3, 7], pass_error=0.05)
paths = list(ssb.simulate(grid, 200, seed=1, engine="mesa").paths)
correct = [next(p for p in paths if p.exit == exit and not p.errors) for exit in (3, 9)]
erred = [next(p for p in paths if p.exit == exit and len(p.errors) == 1) for exit in (1, 11)]

figure, (ax,) = panels(1, 1, height=5.2)
ssb.plots.grid(grid, paths=correct + erred, ax=ax)
nodes = [
    (n, *node, node in path.errors) for n, path in enumerate(correct + erred) for node in path.nodes
]
save("figure_1", figure, pd.DataFrame(nodes, columns=["filament", "row", "column", "erred"]))
