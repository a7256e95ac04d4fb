"""The whole job: plan, simulate, read out, answer."""

from ssbio_abm.analysis.solving.solution import Solution as Solution
from ssbio_abm.analysis.solving.solver import solve as solve
