"""Other names for what `ssbio_abm.simulation.chip` defines, kept for the programs that use them."""

from ssbio_abm.simulation.chip import Chip as Stations
from ssbio_abm.simulation.chip import Entrance, fresh_copy

__all__ = ["Entrance", "Stations", "fresh_copy"]
