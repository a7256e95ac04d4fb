"""The page without its widgets: a Mesa model, and what the code in ``browser`` is told of it."""
