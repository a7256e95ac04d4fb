"""Checks that stop a model whose run would be wrong or would never end."""

from typing import Any

from ssbio_abm import _compat, limits
from ssbio_abm.errors import FrozenError, LimitError


def require_same_job(model: Any) -> None:
    """Refuse to go on if the model was given another grid or number of filaments."""
    if model.grid is not model._ssbio.grid:
        raise FrozenError(
            "a model stays on its grid: change that with model.grid[row, column] = ..., "
            "or make another model"
        )
    if model.filaments != model.collector.filaments:
        raise FrozenError("a model keeps its number of filaments: make another model")


def require_progress(model: Any) -> None:
    """Stop a run in which all filaments have rested for a very long time."""
    state = model._ssbio
    since, before = state.last_progress
    if model.clock - since < limits.MESA_IDLE_STEPS * state.crossing_time:
        return
    now = model.exited + model.lost, [(one.number, one.node) for one in state.moving]
    gliding = state.grid.timing and any(one._ssbio.arrival > model.clock for one in state.moving)
    if now == before and state.moving and not gliding:
        raise LimitError(
            f"no filament has crossed a junction in {limits.MESA_IDLE_STEPS:,} steps, the "
            f"limit: let {_compat.filament_class_of(model).__name__}.step call super().step()"
        )
    state.last_progress = model.clock, now


def require_steps(model: Any) -> None:
    """Stop a loop over a model whose own ``step`` never moves the filaments."""
    if model.steps - model._ssbio.last_step >= limits.MESA_IDLE_STEPS:
        raise LimitError(
            f"no filament was launched or stepped in {limits.MESA_IDLE_STEPS:,} steps, "
            f"the limit: let {type(model).__name__}.step call super().step()"
        )
