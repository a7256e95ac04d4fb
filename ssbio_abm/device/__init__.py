"""What the chip is: junctions, the grid and its graph, faults, problem encodings."""

import lazy_loader

__getattr__, _, _ = lazy_loader.attach(__name__, submodules=["faults"])
