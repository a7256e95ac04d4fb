"""The Mesa model: filaments that cross the grid's graph, by steps or in continuous time."""

from ssbio_abm.simulation.model.filament_model import FilamentModel as FilamentModel
