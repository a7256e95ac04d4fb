"""Small simulated movies, from the renderer in experiments."""

import functools
import runpy

from support import ROOT

import ssbio_abm as ssb

_renderer = runpy.run_path(str(ROOT / "experiments" / "movie_renderer.py"))
render, CLEAN = _renderer["render"], _renderer["CLEAN"] | {"dust": 0}
VALUES = [2, 3, 4]
GRID = ssb.Grid(VALUES)


@functools.cache
def movie(filaments=100, **settings):
    """A sound chip, with every flaw of the microscope that `settings` do not take away."""
    scene = {"on_chip": 5, "dust": 2, "gliders": 0.3, "floaters": 0.2} | settings
    return render(GRID.copy(pass_error=0.03), filaments, 1, **scene)
