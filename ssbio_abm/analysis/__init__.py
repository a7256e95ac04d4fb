"""What the counts mean: read-outs, plans, solutions, fits and audits."""

from ssbio_abm import _compat

_compat.keep_moved_modules(__name__)
