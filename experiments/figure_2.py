"""Figure 2: an ideal grid. The paper's text has {2, 3, 7} and its caption {5, 6, 7}."""

import pandas as pd
from common import counts_panel, panels, save

import ssbio_abm as ssb

figure, (left, right) = panels(1, 2)
data = [
    counts_panel(left, "(text) ", ssb.Grid([2, 3, 7]), per_path=1, seed=1),
    counts_panel(right, "(caption) ", ssb.Grid([5, 6, 7]), per_path=1, seed=2),
]
save("figure_2", figure, pd.concat(data))
