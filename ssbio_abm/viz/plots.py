"""The figures. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

>>> ax = ssb.plots.probabilities(ssb.Grid([2, 5, 9], pass_error=0.02))
>>> ax.figure.savefig("exits.pdf")
"""

from ssbio_abm.viz.curves import confidence, sweep
from ssbio_abm.viz.exit_plots import counts, noise, probabilities
from ssbio_abm.viz.grid_plot import grid
from ssbio_abm.viz.track_plot import intensities, tracks

__all__ = [
    "confidence",
    "counts",
    "grid",
    "intensities",
    "noise",
    "probabilities",
    "sweep",
    "tracks",
]
