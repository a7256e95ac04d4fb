"""What should happen: the equations of the paper, and the exact model."""

import lazy_loader

__getattr__, _, _ = lazy_loader.attach(__name__, submodules=["paper"])
