"""The fast engine: runs the compiled kernel on all cores."""

from ssbio_abm.simulation.fast.runner import run_fast as run_fast
