"""Maximum likelihood on the exact model, from exit counts."""

from ssbio_abm.analysis.fitting.exit_fit import Fit as Fit
from ssbio_abm.analysis.fitting.exit_fit import fit as fit
