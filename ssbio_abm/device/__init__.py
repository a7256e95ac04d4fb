"""What the chip is: junctions, the grid and its graph, faults, problem encodings."""

import lazy_loader

from ssbio_abm import _compat

_compat.keep_moved_modules(__name__)
__getattr__, _, _ = lazy_loader.attach(__name__, submodules=["faults"])
