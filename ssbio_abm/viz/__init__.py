"""Matplotlib figures, and the Mesa page."""
