"""Compares a run with the exact model of a grid."""

from ssbio_abm.analysis.auditing.run_audit import Audit as Audit
from ssbio_abm.analysis.auditing.run_audit import audit as audit
