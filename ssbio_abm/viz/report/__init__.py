"""The report of an analysis: one HTML file that needs nothing else."""

from ssbio_abm.viz.report.document import report as report
