"""How large a job the Mesa engine takes. Asking does not import Mesa."""

from ssbio_abm import limits
from ssbio_abm.device.grid import Grid


def require_mesa_size(grid: Grid, filaments: int, own_class: bool = False) -> None:
    """Refuse a job too large for Mesa. `own_class` tells that the filaments are a subclass."""
    mend = "use the fast or the counts engine"
    if own_class or grid.with_memory():
        needy = "filaments of your own class" if own_class else "junctions with memory"
        mend = f"{needy} need this engine, so make the job smaller"
    limits.require(grid.node_count, limits.GRAPH_NODES, "Mesa would walk a graph of {} nodes", mend)
    limits.require(filaments, limits.MESA_FILAMENTS, "Mesa would run {} filaments", mend)
    limits.require(
        filaments * grid.total, limits.MESA_CROSSINGS, "Mesa would make {} crossings", mend
    )


def require_room_to_grow(grid: Grid, filaments: int) -> None:
    """Refuse a birth that brings the run to `filaments`, launched and born."""
    limits.require(
        filaments,
        min(limits.MESA_FILAMENTS, limits.MESA_CROSSINGS // grid.total),
        "division would bring this run to {} filaments",
        "launch fewer or divide less often, and only after crossing",
    )
