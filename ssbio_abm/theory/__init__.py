"""What should happen: the equations of the paper, and the exact model."""
