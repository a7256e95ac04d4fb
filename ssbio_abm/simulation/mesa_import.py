"""Mesa, without the side effects of 3.3, whose import makes every process start by ``spawn``."""

import multiprocessing

_start_method = multiprocessing.get_start_method(allow_none=True)
try:
    from mesa import Agent, DataCollector, Model
finally:
    multiprocessing.set_start_method(_start_method, force=True)

__all__ = ["Agent", "DataCollector", "Model", "release"]


def release(model: Model) -> None:
    """Let Python free `model` once it is unused. Mesa 3.3 holds every model in ``Agent._ids``."""
    getattr(Agent, "_ids", {}).pop(model, None)
